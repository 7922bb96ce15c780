//! Unix sockets that pass whole messages and file descriptors between two processes of one user.
//!
//! Sequenced packets arrive whole or not at all, so a sender may die at any moment. The addresses
//! are abstract: they leave no file to copy or to go stale, and fit however deep the folder is.

use crate::encoding::codec;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::socket::{
    self, AddressFamily, Backlog, ControlMessage, ControlMessageOwned, MsgFlags, SockFlag,
    SockType, UnixAddr, sockopt,
};
use nix::unistd::{Pid, geteuid};
use serde::{Serialize, de::DeserializeOwned};
use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixListener;
use std::time::{Duration, Instant};

/// One message carries at most this many file descriptors, which sizes the receiver's buffer.
const MOST_FILES: usize = 3;

/// One end of a connection. No call blocks unless it takes a deadline.
#[derive(Debug)]
pub(crate) struct Link(OwnedFd);

/// A message and the files that came with it.
pub(crate) type Parcel<T> = (T, Vec<OwnedFd>);

fn new_socket() -> nix::Result<OwnedFd> {
    let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
    socket::socket(AddressFamily::Unix, SockType::SeqPacket, flags, None)
}

impl Link {
    /// A link, and its other end to hand to a new process.
    pub(crate) fn pair() -> io::Result<(Link, OwnedFd)> {
        let (kind, flags) = (SockType::SeqPacket, SockFlag::SOCK_CLOEXEC);
        let (ours, theirs) = socket::socketpair(AddressFamily::Unix, kind, None, flags)?;
        Ok((Link(ours), theirs))
    }

    /// Connects to the listener called `name`, if it is this user's.
    pub(crate) fn connect(name: &str) -> io::Result<Link> {
        let link = Link(new_socket()?);
        socket::connect(link.0.as_raw_fd(), &UnixAddr::new_abstract(name.as_bytes())?)?;
        link.peer().map(|_| link)
    }

    /// The process at the other end. Another user's is an error.
    pub(crate) fn peer(&self) -> io::Result<Pid> {
        let peer = socket::getsockopt(&self.0, sockopt::PeerCredentials)?;
        if peer.uid() != geteuid().as_raw() {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        Ok(Pid::from_raw(peer.pid()))
    }

    pub(crate) fn send<T: Serialize>(&self, message: &T, files: &[BorrowedFd]) -> io::Result<()> {
        let bytes = codec::encode(message);
        let files: Vec<RawFd> = files.iter().map(AsRawFd::as_raw_fd).collect();
        let rights = [ControlMessage::ScmRights(&files)];
        let control = if files.is_empty() { &[][..] } else { &rights };
        let flags = MsgFlags::MSG_NOSIGNAL | MsgFlags::MSG_DONTWAIT;
        socket::sendmsg::<()>(self.0.as_raw_fd(), &[IoSlice::new(&bytes)], control, flags, None)?;
        Ok(())
    }

    /// The next message, if one is waiting. A closed link is an error once it has been read out.
    pub(crate) fn receive<T: DeserializeOwned>(&self) -> io::Result<Option<Parcel<T>>> {
        let socket = self.0.as_raw_fd();
        let measure = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_PEEK | MsgFlags::MSG_TRUNC;
        let length = loop {
            match socket::recv(socket, &mut [], measure) {
                Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(length) => break length,
                Err(Errno::EAGAIN) => return Ok(None),
                // If the peer died with messages unread, this error precedes those it had sent.
                Err(Errno::ECONNRESET) => {}
                Err(error) => return Err(error.into()),
            }
        };
        let mut bytes = vec![0; length];
        let mut control = nix::cmsg_space!([RawFd; MOST_FILES]);
        let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_CMSG_CLOEXEC;
        let mut parts = [IoSliceMut::new(&mut bytes)];
        let received = match socket::recvmsg::<()>(socket, &mut parts, Some(&mut control), flags) {
            Err(Errno::ECONNRESET) => return self.receive(),
            received => received?,
        };
        let mut files = Vec::new();
        // The kernel cuts the list short when this process may open no more files.
        for message in received.cmsgs().map_err(|_| Errno::EMFILE)? {
            if let ControlMessageOwned::ScmRights(numbers) = message {
                // SAFETY: the kernel has just made these descriptors, and nothing else has them.
                files.extend(numbers.into_iter().map(|fd| unsafe { OwnedFd::from_raw_fd(fd) }));
            }
        }
        let message = codec::decode(&bytes).map_err(io::Error::other)?;
        Ok(Some((message, files)))
    }

    /// The next message, waiting for it until `deadline`.
    pub(crate) fn receive_by<T: DeserializeOwned>(
        &self,
        deadline: Instant,
    ) -> io::Result<Parcel<T>> {
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            match self.receive()? {
                Some(parcel) => return Ok(parcel),
                None if left.is_zero() => return Err(io::ErrorKind::TimedOut.into()),
                None => ready([Some(self.as_fd())], Some(left))?,
            };
        }
    }
}

impl From<OwnedFd> for Link {
    fn from(socket: OwnedFd) -> Link {
        Link(socket)
    }
}

impl AsFd for Link {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Takes connections from this user's processes.
pub(crate) struct Listener(UnixListener);

impl Listener {
    pub(crate) fn bind(name: &str) -> io::Result<Listener> {
        let listener = new_socket()?;
        socket::bind(listener.as_raw_fd(), &UnixAddr::new_abstract(name.as_bytes())?)?;
        socket::listen(&listener, Backlog::MAXCONN)?;
        Ok(Listener(listener.into()))
    }

    /// The next connection, unless there is none or it is another user's.
    pub(crate) fn accept(&self) -> Option<Link> {
        let link = Link(self.0.accept().ok()?.0.into());
        link.peer().is_ok().then_some(link)
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Waits until one of `files` can be read or has closed, and says which. A signal ends the wait.
pub(crate) fn ready<'a>(
    files: impl IntoIterator<Item = Option<BorrowedFd<'a>>>,
    timeout: Option<Duration>,
) -> io::Result<Vec<bool>> {
    const LONGEST: Duration = Duration::from_secs(i32::MAX as u64);
    let files: Vec<_> = files.into_iter().collect();
    let mut polled: Vec<_> =
        files.iter().flatten().map(|&file| PollFd::new(file, PollFlags::POLLIN)).collect();
    match ppoll(&mut polled, timeout.map(|timeout| timeout.min(LONGEST).into()), None) {
        Ok(_) | Err(Errno::EINTR) => {}
        Err(error) => return Err(error.into()),
    }
    let mut events = polled.iter().map(|file| file.any().unwrap_or(true));
    Ok(files.iter().map(|file| file.is_some() && events.next() == Some(true)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_dead_peer_sent_is_read_even_if_it_left_mail_unread() {
        let (ours, theirs) = Link::pair().unwrap();
        let theirs = Link::from(theirs);
        ours.send(&"never read", &[]).unwrap();
        theirs.send(&7_u32, &[io::stderr().as_fd()]).unwrap();
        drop(theirs);
        let (number, files) = ours.receive::<u32>().unwrap().unwrap();
        assert_eq!((number, files.len()), (7, 1));
        let closed = ours.receive_by::<u32>(Instant::now() + Duration::from_secs(60));
        assert_eq!(closed.unwrap_err().kind(), io::ErrorKind::UnexpectedEof);
    }
}
