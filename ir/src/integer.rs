//! The integers that lampi adds to sπ. Every engine computes as these functions do.

use bincode::{Decode, Encode};

use crate::Span;

/// Integers have 62 bits, so that a machine word holds one beside its tag.
pub const MAX: i64 = (1 << 61) - 1;
pub const MIN: i64 = -MAX - 1;

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub enum Sort {
    Channel,
    Integer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Rounds toward zero.
    Divide,
    /// Has the sign of the dividend.
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub enum ArithmeticError {
    #[error("integer overflow: the result is outside the range from -2^61 to 2^61 - 1")]
    Overflow,
    #[error("division by zero")]
    DivisionByZero,
}

/// An operation that has no result, which ends the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{error}")]
pub struct ArithmeticFault {
    pub error: ArithmeticError,
    pub span: Span,
}

pub fn is_in_range(value: i64) -> bool {
    (MIN..=MAX).contains(&value)
}

fn checked(result: Option<i64>) -> Result<i64, ArithmeticError> {
    result.filter(|&value| is_in_range(value)).ok_or(ArithmeticError::Overflow)
}

#[inline]
pub fn negate(value: i64) -> Result<i64, ArithmeticError> {
    checked(value.checked_neg())
}

impl Operator {
    #[inline]
    pub fn apply(self, left: i64, right: i64) -> Result<i64, ArithmeticError> {
        checked(match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide | Self::Remainder if right == 0 => {
                return Err(ArithmeticError::DivisionByZero);
            }
            Self::Divide => left.checked_div(right),
            Self::Remainder => left.checked_rem(right),
        })
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
        }
    }

    /// The higher binds tighter. All operators group to the left.
    pub fn precedence(self) -> u8 {
        match self {
            Self::Add | Self::Subtract => 1,
            Self::Multiply | Self::Divide | Self::Remainder => 2,
        }
    }
}

impl Comparison {
    #[inline]
    pub fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::ArithmeticError::{DivisionByZero, Overflow};
    use super::Operator::{Add, Divide, Multiply, Remainder, Subtract};
    use super::{MAX, MIN, negate};

    #[test]
    fn the_ends_of_the_range_are_reached_and_not_passed() {
        assert_eq!([Add.apply(MAX - 1, 1), Add.apply(MAX, 1)], [Ok(MAX), Err(Overflow)]);
        assert_eq!([Subtract.apply(-1, MAX), Subtract.apply(MIN, 1)], [Ok(MIN), Err(Overflow)]);
        assert_eq!(Multiply.apply(-(1 << 30), 1 << 31), Ok(MIN));
        assert_eq!(
            [Multiply.apply(1 << 30, 1 << 31), Multiply.apply(MAX, MAX)],
            [Err(Overflow); 2]
        );
        assert_eq!([negate(MIN), Divide.apply(MIN, -1)], [Err(Overflow); 2]);
        assert_eq!(Remainder.apply(MIN, -1), Ok(0));
    }

    #[test]
    fn division_rounds_toward_zero() {
        assert_eq!([Divide.apply(-7, 2), Remainder.apply(-7, 2)], [Ok(-3), Ok(-1)]);
        assert_eq!([Divide.apply(7, -2), Remainder.apply(7, -2)], [Ok(-3), Ok(1)]);
        assert_eq!([Divide.apply(1, 0), Remainder.apply(0, 0)], [Err(DivisionByZero); 2]);
    }
}
