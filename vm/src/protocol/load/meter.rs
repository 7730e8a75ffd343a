//! Holds the loader to the run's memory limit and deadline.
//!
//! The passes do not return errors. Once the budget is spent, [`Meter::descend`] refuses to go any
//! further, each pass ends at once with a result that means nothing, and the fault is reported.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use bumpalo::Bump;
use lampi_ir::deeper;

use crate::run::budget::{Account, Budget};
use crate::run::machine::Fault;

/// The nodes that are visited between two looks at the budget.
const VISITS_PER_CHECK: u32 = 1024;
/// About the native stack that the hungriest pass takes for one level of a tree.
const LEVEL_BYTES: usize = 512;

pub(super) struct Meter<'b> {
    budget: &'b Budget,
    account: RefCell<Account>,
    bytes: Cell<usize>,
    visits: Cell<u32>,
    is_spent: Cell<bool>,
    fault: Cell<Option<Fault>>,
}

impl<'b> Meter<'b> {
    pub(super) fn new(budget: &'b Arc<Budget>) -> Self {
        Self {
            budget,
            account: RefCell::new(Account::new(budget)),
            bytes: Cell::new(0),
            visits: Cell::new(0),
            is_spent: Cell::new(false),
            fault: Cell::new(None),
        }
    }

    /// Counts memory that the loaded program keeps.
    #[inline]
    pub(super) fn keep(&self, bytes: usize) {
        self.bytes.set(self.bytes.get() + bytes);
    }

    #[inline]
    fn release(&self, bytes: usize) {
        self.bytes.set(self.bytes.get() - bytes);
    }

    /// Counts the visit of a node, and says whether the pass may go on.
    #[inline]
    pub(super) fn visit(&self) -> bool {
        self.visits.set(self.visits.get().wrapping_add(1));
        if self.visits.get().is_multiple_of(VISITS_PER_CHECK) {
            self.settle();
        }
        !self.is_spent.get()
    }

    /// Runs one level of a recursive pass, unless the budget is spent.
    #[inline]
    pub(super) fn descend<R>(&self, level: impl FnOnce() -> R) -> Option<R> {
        self.visit().then(|| {
            self.keep(LEVEL_BYTES);
            let result = deeper(level);
            self.release(LEVEL_BYTES);
            result
        })
    }

    #[cold]
    fn settle(&self) {
        let hold = |()| self.account.borrow_mut().hold(self.bytes.get());
        if !self.is_spent.get()
            && let Err(fault) = self.budget.check().and_then(hold)
        {
            self.is_spent.set(true);
            self.fault.set(Some(fault));
        }
    }

    /// To be asked after each pass, before its result is relied on.
    pub(super) fn check(&self) -> Result<(), Fault> {
        self.fault.take().map_or(Ok(()), Err)
    }

    /// The account that holds what is kept.
    pub(super) fn finish(self) -> Result<Account, Fault> {
        self.settle();
        self.check().map(|()| self.account.into_inner())
    }
}

/// Memory that is freed all at once, and counted until then.
pub(super) struct Arena<'m> {
    pub(super) meter: &'m Meter<'m>,
    bump: Bump,
    bytes: Cell<usize>,
}

impl<'m> Arena<'m> {
    pub(super) fn new(meter: &'m Meter<'m>) -> Self {
        Self { meter, bump: Bump::with_capacity(16 << 10), bytes: Cell::new(0) }
    }

    /// Counts memory that lies elsewhere, and lives as long as the arena.
    #[inline]
    pub(super) fn count(&self, bytes: usize) {
        self.bytes.set(self.bytes.get() + bytes);
        self.meter.keep(bytes);
    }

    #[inline]
    pub(super) fn one<T: Copy>(&self, item: T) -> &T {
        self.count(size_of::<T>());
        self.bump.alloc(item)
    }

    #[inline]
    pub(super) fn list<T: Copy>(&self, items: impl ExactSizeIterator<Item = T>) -> &[T] {
        self.count(items.len() * size_of::<T>());
        self.bump.alloc_slice_fill_iter(items)
    }
}

impl Drop for Arena<'_> {
    fn drop(&mut self) {
        self.meter.release(self.bytes.get());
    }
}
