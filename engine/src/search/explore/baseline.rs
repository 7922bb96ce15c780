//! Finds the scale of the runtimes, and measures the defaults on every instance.

use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use crate::search::audit::{Batch, Calibration, Census, Finding, Settings};
use crate::search::contract::Request;

/// The ledger is its whole state.
pub(super) struct Baseline {
    settings: Settings,
    instances: Vec<InstanceId>,
    calibration: Calibration,
    /// The best capped mean of the first few configurations, in seconds.
    scale: Option<f64>,
    census: Option<Census>,
    /// The start of the census, for workers that the calibration leaves idle.
    head_start: Option<Batch>,
}

impl Baseline {
    pub(super) fn new(settings: Settings, instances: &[InstanceId]) -> Baseline {
        let default = settings.default;
        let mut configs: Vec<ConfigId> = (0..settings.configs as u32).map(ConfigId).collect();
        configs.sort_by_key(|&config| Some(config) != default);
        let calibration = Calibration::new(&configs, instances, settings.lowest_cap);
        // The defaults most likely set the scale, and most draws would only use up their caps.
        let calibration = if default.is_some() { calibration.narrowed(2) } else { calibration };
        let instances = instances.to_vec();
        Baseline { settings, instances, calibration, scale: None, census: None, head_start: None }
    }

    pub(super) fn scale(&self) -> Option<f64> {
        self.scale
    }

    /// Goes as far as the ledger allows, and says whether all is measured.
    pub(super) fn advance(&mut self, ledger: &Ledger) -> bool {
        if self.scale.is_none() {
            self.scale = self.calibration.advance(&self.settings, ledger);
            let Some(scale) = self.scale else { return false };
            self.begin_census(self.settings.cap(2.0 * scale / self.settings.ratio()));
        }
        while let Some(census) = &mut self.census {
            match census.advance(&self.settings, ledger) {
                None => return false,
                Some(Finding::Surprise(tau)) => self.begin_census(tau),
                // Defaults that cannot be the answer are measured in full under the answer's cap.
                Some(_) => self.census = None,
            }
        }
        true
    }

    fn begin_census(&mut self, cap: Cpu) {
        self.census = self
            .settings
            .default
            .map(|default| Census::new(default, &self.instances, cap, cap).without_probes());
        self.head_start = None;
    }

    fn batch(&mut self) -> &mut Batch {
        self.census.as_mut().map_or(&mut self.calibration.batch, Census::batch)
    }

    pub(super) fn next(&mut self, ledger: &Ledger) -> Option<Request> {
        let cap = self.batch().cap;
        let pair = self.batch().next(ledger).or_else(|| {
            self.head_start.take_if(|batch| batch.cap != cap);
            let (default, instances) = (self.settings.default?, &self.instances);
            self.head_start
                .get_or_insert_with(|| Batch::product(&[default], instances, cap))
                .next(ledger)
        })?;
        Some(Request { pair, cap, last: cap == self.settings.highest_cap })
    }

    pub(super) fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.batch().observe(pair, ledger);
    }
}
