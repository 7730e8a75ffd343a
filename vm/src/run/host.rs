//! How much memory the system allows this process.

use std::sync::LazyLock;

use lampi_ir::limits::DEFAULT_MEMORY_BYTES;
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// The machine's memory, or the least limit of the control groups that hold this process.
static PHYSICAL_MEMORY: LazyLock<Option<u64>> = LazyLock::new(|| {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let installed = Some(system.total_memory()).filter(|&bytes| bytes > 0)?;
    let own_group = sysinfo::get_current_pid().ok().and_then(|pid| {
        let nothing = ProcessRefreshKind::nothing().without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, nothing);
        system.process(pid)?.cgroup_limits()
    });
    let group = own_group.or_else(|| system.cgroup_limits());
    Some(group.map_or(installed, |limits| limits.total_memory.min(installed)))
});

/// The bytes that the machine, or the container, has.
pub fn physical_memory() -> Option<u64> {
    *PHYSICAL_MEMORY
}

/// The bytes that a run may take, given what was asked for.
pub(super) fn memory_limit(asked: Option<usize>) -> usize {
    let wanted = asked.unwrap_or_else(|| DEFAULT_MEMORY_BYTES.min(half(*PHYSICAL_MEMORY)));
    wanted.min(half(address_space()))
}

/// The other half is for the program's code, the threads' stacks and the printed result.
fn half(bytes: Option<u64>) -> usize {
    bytes.and_then(|bytes| usize::try_from(bytes / 2).ok()).unwrap_or(usize::MAX)
}

/// The bytes that `ulimit -v` allows.
#[cfg(unix)]
pub fn address_space() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::As).current
}

#[cfg(not(unix))]
pub fn address_space() -> Option<u64> {
    None
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_default_is_at_most_half_of_the_memory_that_the_kernel_reports() {
        let machine = rustix::system::sysinfo();
        let installed = machine.totalram * u64::from(machine.mem_unit);
        assert!(PHYSICAL_MEMORY.is_some_and(|bytes| (1..=installed).contains(&bytes)));
        assert!(memory_limit(None) as u64 <= installed / 2);
    }
}
