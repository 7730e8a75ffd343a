//! Exact counts, which stay in a machine word for as long as they can.

use std::ops::Range;

use num_bigint::BigUint;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Count {
    Small(u64),
    Big(BigUint),
}

impl Count {
    pub(crate) const ZERO: Self = Self::Small(0);
    pub(crate) const ONE: Self = Self::Small(1);

    pub(crate) fn factorial(k: u32) -> Self {
        Self::product(1..u64::from(k) + 1)
    }

    /// By halves, so that the large multiplications have balanced sides.
    fn product(factors: Range<u64>) -> Self {
        let middle = factors.start.midpoint(factors.end);
        if factors.end - factors.start <= 3 {
            return Self::Small(factors.product());
        }
        let mut product = Self::product(factors.start..middle);
        product.multiply(&Self::product(middle..factors.end));
        product
    }

    pub(crate) fn into_big(self) -> BigUint {
        match self {
            Self::Small(small) => small.into(),
            Self::Big(big) => big,
        }
    }

    fn take_big(&mut self) -> BigUint {
        std::mem::replace(self, Self::ZERO).into_big()
    }

    fn from_big(big: BigUint) -> Self {
        u64::try_from(&big).map_or(Self::Big(big), Self::Small)
    }

    pub(crate) fn add(&mut self, other: &Self) {
        *self = match (&*self, other) {
            (Self::Small(a), Self::Small(b)) if let Some(sum) = a.checked_add(*b) => {
                Self::Small(sum)
            }
            (_, Self::Small(small)) => Self::Big(self.take_big() + *small),
            (_, Self::Big(big)) => Self::Big(self.take_big() + big),
        };
    }

    pub(crate) fn multiply(&mut self, other: &Self) {
        *self = match (&*self, other) {
            (Self::Small(a), Self::Small(b)) if let Some(product) = a.checked_mul(*b) => {
                Self::Small(product)
            }
            (_, Self::Small(small)) => Self::from_big(self.take_big() * *small),
            (_, Self::Big(big)) => Self::from_big(self.take_big() * big),
        };
    }

    /// Keeps `part` in `whole` of the count, which `whole` divides.
    pub(crate) fn keep_share(&mut self, part: u32, whole: u32) {
        *self = match &*self {
            _ if part == whole => return,
            Self::Small(small) => Self::Small(small / u64::from(whole) * u64::from(part)),
            Self::Big(_) => Self::from_big(self.take_big() / whole * part),
        };
    }

    /// The count times `by / over`, which must be whole.
    #[inline]
    pub(crate) fn scaled(&self, by: &Self, over: &Self) -> Self {
        match (self, by, over) {
            _ if by == over => self.clone(),
            (Self::Small(count), Self::Small(by), Self::Small(over)) => {
                let scaled = u128::from(*count) * u128::from(*by) / u128::from(*over);
                u64::try_from(scaled).map_or_else(|_| Self::Big(scaled.into()), Self::Small)
            }
            _ => {
                let mut product = self.clone();
                product.multiply(by);
                product.divided_by(over)
            }
        }
    }

    /// Rounds up, so that an outcome of a hand-written bag with fewer than all its orders stays listed.
    pub(crate) fn divided_by(self, divisor: &Self) -> Self {
        match divisor {
            Self::Small(1) => self,
            Self::Small(divisor) => Self::from_big((self.into_big() + (divisor - 1)) / *divisor),
            Self::Big(divisor) => Self::from_big((self.into_big() + divisor - 1u32) / divisor),
        }
    }

    /// The memory that it takes beyond its own size.
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Self::Small(_) => 0,
            Self::Big(big) => big.bits() as usize / 8,
        }
    }
}

/// A count that is often multiplied and seldom read. Factors wait until they make one of about the
/// size of the next, since to multiply a huge count by each would take quadratic time.
#[derive(Clone)]
pub(crate) struct Product {
    first: Count,
    /// Each is at most half as long as the one before.
    waiting: Vec<Count>,
}

impl Product {
    pub(crate) fn multiply(&mut self, mut factor: Count) {
        let is_near = |count: &Count, factor: &Count| count.heap_bytes() <= 2 * factor.heap_bytes();
        while let Some(earlier) = self.waiting.pop_if(|earlier| is_near(earlier, &factor)) {
            factor.multiply(&earlier);
        }
        if self.waiting.is_empty() && is_near(&self.first, &factor) {
            self.first.multiply(&factor);
        } else {
            self.waiting.push(factor);
        }
    }

    #[inline]
    pub(crate) fn value(&mut self) -> &mut Count {
        while let Some(factor) = self.waiting.pop() {
            self.waiting.last_mut().unwrap_or(&mut self.first).multiply(&factor);
        }
        &mut self.first
    }

    /// Most of the memory that it takes beyond its own size.
    pub(crate) fn heap_bytes(&self) -> usize {
        self.first.heap_bytes()
    }
}

impl From<Count> for Product {
    fn from(first: Count) -> Self {
        Self { first, waiting: Vec::new() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_product_is_seldom_multiplied() {
        let (mut product, mut changes) = (Product::from(Count::ONE), 0);
        for _ in 0..100_000 {
            let before = product.heap_bytes();
            product.multiply(Count::Small(6));
            changes += u32::from(product.heap_bytes() != before);
        }
        assert!(changes < 40, "{changes}");
        assert_eq!(*product.value(), Count::Big(BigUint::from(6u32).pow(100_000)));
    }

    #[test]
    fn scaling_is_exact_on_both_sides_of_a_word() {
        let [f19, f20, f21, f22] = [19, 20, 21, 22].map(Count::factorial);
        assert_eq!(f20.scaled(&Count::Small(42), &Count::Small(2)), f21);
        assert_eq!(f21.scaled(&f19, &f21), f19);
        assert_eq!(f21.scaled(&f22, &f21), f22);
    }

    #[test]
    fn factorials_are_exact_on_both_sides_of_a_word() {
        assert_eq!(Count::factorial(0), Count::ONE);
        assert_eq!(Count::factorial(20), Count::Small(2_432_902_008_176_640_000));
        assert_eq!(Count::factorial(25).into_big().to_string(), "15511210043330985984000000");
    }

    #[test]
    fn a_share_of_a_big_count_can_be_small_again() {
        let mut count = Count::factorial(21);
        count.keep_share(1, 21);
        assert_eq!(count, Count::factorial(20));
    }
}
