//! The three things that a machine word can be, told apart by its two lowest bits.

/// A pointer to an object (`00`), a [`Header`] (`01`) or a small integer (`11`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Word(pub(super) usize);

pub(crate) const WORD_BYTES: usize = size_of::<Word>();

impl Word {
    /// The integer 0, which also stands for "nothing here".
    pub(crate) const NIL: Self = Self::int(0);
    pub(crate) const INT_SHIFT: u32 = 2;

    #[inline(always)]
    pub(crate) const fn int(value: usize) -> Self {
        Self(value << Self::INT_SHIFT | 3)
    }

    /// For a pointer, the address of the header.
    #[inline(always)]
    pub(crate) const fn bits(self) -> usize {
        self.0
    }

    #[inline(always)]
    pub(crate) const fn as_int(self) -> usize {
        self.0 >> Self::INT_SHIFT
    }

    #[inline(always)]
    pub(crate) const fn is_pointer(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline(always)]
    pub(crate) const fn is_header(self) -> bool {
        self.0 & 3 == 1
    }
}

/// What an object or a stack frame is: the lowest byte of its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tag(pub(crate) u8);

impl Tag {
    const fn number(number: u8) -> Self {
        Self(number << 2 | 1)
    }

    /// An abstraction over `arity` plain bags; `arity` is from 1 to 15.
    pub(crate) const fn function(arity: usize) -> Self {
        Self::number(arity as u8)
    }

    /// An abstraction that takes linear resources, or slots past the first.
    pub(crate) const BINDER: Self = Self::number(16);
    /// A free variable, with the bags that wait on it.
    pub(crate) const NEUTRAL: Self = Self::number(17);
    pub(crate) const FAIL: Self = Self::number(18);
    pub(crate) const OK: Self = Self::number(19);
    /// Words that only the machine that made them gives a meaning to.
    pub(crate) const RECORD: Self = Self::number(20);
    /// A frame of the stack.
    pub(crate) const FRAME: Self = Self::number(21);
    /// A suspended term. Every tag from here on is one that still has to be run.
    pub(crate) const THUNK: Self = Self::number(22);
    /// A thunk that is being run. The collector ignores its two fields.
    pub(crate) const BLACKHOLE: Self = Self::number(23);
    /// Stands for its first field. The collector takes it out.
    pub(crate) const INDIRECTION: Self = Self::number(24);

    #[inline(always)]
    pub(crate) const fn is_value(self) -> bool {
        self.0 < Self::THUNK.0
    }

    #[inline(always)]
    pub(crate) const fn arity(self) -> Option<usize> {
        if self.0 < Self::BINDER.0 { Some(self.0 as usize >> 2) } else { None }
    }
}

/// The first word of an object or a frame: from the low end, a byte of [`Tag`], a byte that counts
/// the fields, and the number of its code. A longer record keeps its count in the upper half.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Header(pub(crate) usize);

impl Header {
    /// The most fields of an object that has code.
    pub(crate) const MAX_FIELDS: usize = 254;
    pub(crate) const CODE_SHIFT: u32 = 16;
    const LONG: usize = Self::MAX_FIELDS + 1;

    #[inline(always)]
    pub(crate) const fn new(tag: Tag, fields: usize, code: usize) -> Self {
        assert!(fields <= Self::MAX_FIELDS);
        Self(tag.0 as usize | fields << 8 | code << Self::CODE_SHIFT)
    }

    /// A record of any length below 2³².
    #[inline(always)]
    pub(crate) const fn record(fields: usize) -> Self {
        if fields < Self::LONG {
            Self::new(Tag::RECORD, fields, 0)
        } else {
            Self(Tag::RECORD.0 as usize | Self::LONG << 8 | fields << 32)
        }
    }

    #[inline(always)]
    pub(crate) const fn tag(self) -> Tag {
        Tag(self.0 as u8)
    }

    #[inline(always)]
    pub(crate) const fn fields(self) -> usize {
        match self.0 >> 8 & 0xff {
            Self::LONG => self.0 >> 32,
            fields => fields,
        }
    }

    /// The fields of anything but a long record.
    #[inline(always)]
    pub(crate) const fn short_fields(self) -> usize {
        self.0 >> 8 & 0xff
    }

    /// Meaningless for a long record.
    #[inline(always)]
    pub(crate) const fn code(self) -> usize {
        self.0 >> Self::CODE_SHIFT
    }

    #[inline(always)]
    pub(crate) const fn word(self) -> Word {
        debug_assert!(Word(self.0).is_header());
        Word(self.0)
    }
}
