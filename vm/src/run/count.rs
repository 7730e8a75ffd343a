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

    /// Rounds up, so that an outcome of a hand-written bag with fewer than all its orders stays listed.
    pub(crate) fn divided_by(self, divisor: Self) -> Self {
        if divisor == Self::ONE {
            return self;
        }
        let divisor = divisor.into_big();
        Self::from_big((self.into_big() + &divisor - 1u32) / divisor)
    }

    /// The memory that it takes beyond its own size.
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Self::Small(_) => 0,
            Self::Big(big) => big.bits() as usize / 8,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
