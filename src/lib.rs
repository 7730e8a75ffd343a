//! A compiler and VM for the resource λ-calculus.

#![forbid(unsafe_code)]
