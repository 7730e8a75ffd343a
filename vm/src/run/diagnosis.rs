//! What went wrong in a process, with the places in its core code that took part.

#[derive(Clone, Debug)]
pub struct Diagnosis {
    pub message: String,
    /// The first is the place of the fault, and the others explain it.
    pub remarks: Vec<Remark>,
    pub help: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Remark {
    /// A position in the core code.
    pub instruction: usize,
    /// The position of an arithmetic operation of that instruction.
    pub operation: Option<usize>,
    /// It may be empty.
    pub text: String,
}
