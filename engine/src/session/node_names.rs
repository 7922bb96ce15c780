//! Tells the log which node its slices come from.

use super::pending::Pending;
use super::records;
use crate::runs::log::Entry;

pub(super) struct NodeNames {
    /// Every node that the job has had. The log gives positions in this list.
    stored: Vec<String>,
    /// This leg's nodes, in the executor's order.
    present: Vec<String>,
    logged: Option<usize>,
}

impl NodeNames {
    pub(super) fn new(stored: Vec<String>) -> NodeNames {
        NodeNames { stored, present: Vec::new(), logged: None }
    }

    pub(super) fn set_present(&mut self, names: Vec<String>) {
        self.present = names;
    }

    pub(super) fn of(&self, node: usize) -> Option<&String> {
        self.present.get(node)
    }

    pub(super) fn is_cluster(&self) -> bool {
        self.present.len() > 1
    }

    /// The slices that follow are from `node`.
    pub(super) fn log(&mut self, node: usize, pending: &mut Pending) {
        let Some(name) = self.present.get(node).filter(|_| self.logged != Some(node)) else {
            return;
        };
        let position = self.stored.iter().position(|stored| stored == name).unwrap_or_else(|| {
            self.stored.push(name.clone());
            records::save_nodes(&self.stored, pending.records());
            self.stored.len() - 1
        });
        self.logged = Some(node);
        pending.log(Entry::Node(position as u32));
    }
}
