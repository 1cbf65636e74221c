//! Makes a Parquet footer declare TYPE_ORDER for every column.
//!
//! The `parquet` crate declares IEEE_754_TOTAL_ORDER for floats, and has no setting for that. Readers that
//! predate that order refuse the file, or ignore its statistics. Ours hold under both orders: there is no NaN,
//! and zeros are signed outwards.
//!
//! The orders are the last field of `FileMetaData` (parquet.thrift), and in Thrift's compact protocol each
//! takes three bytes whichever it is. So they can be replaced where they stand.

use std::io::{self, Write};

/// A `ColumnOrder` union: the header of its field 1 or 2, which is an empty struct, and two ends of structs.
const TYPE_ORDER: [u8; 3] = [0x1c, 0, 0];
const IEEE_754_TOTAL_ORDER: [u8; 3] = [0x2c, 0, 0];

const MAGIC: &[u8] = b"PAR1";

/// After the orders come the end of `FileMetaData`, the footer's length, and the magic.
const AFTER_ORDERS: usize = 1 + size_of::<u32>() + MAGIC.len();

/// The bytes from the first order to the end of a file with so many columns.
pub fn tail_length(columns: usize) -> usize {
    columns * TYPE_ORDER.len() + AFTER_ORDERS
}

/// Changes the end of a file. False, with nothing changed, if that is not the end of such a footer.
pub fn declare_type_order(end: &mut [u8], columns: usize) -> bool {
    let Some(start) = end.len().checked_sub(tail_length(columns)).filter(|_| end.ends_with(MAGIC)) else {
        return false;
    };
    let orders = &mut end[start..].as_chunks_mut().0[..columns];
    let is_footer = orders.iter().all(|order| [TYPE_ORDER, IEEE_754_TOTAL_ORDER].contains(order));
    if is_footer {
        orders.fill(TYPE_ORDER);
    }
    is_footer
}

/// Passes a file's bytes on, but holds its footer back to be changed.
pub struct HeldFooter<W> {
    inner: W,
    held: Option<Vec<u8>>,
}

impl<W: Write> HeldFooter<W> {
    pub fn new(inner: W) -> Self {
        Self { inner, held: None }
    }

    /// To be called before the footer is written.
    pub fn hold(&mut self) {
        self.held = Some(Vec::new());
    }

    pub fn release(mut self, columns: usize) -> io::Result<W> {
        let mut end = self.held.take().unwrap_or_default();
        if !declare_type_order(&mut end, columns) {
            return Err(io::Error::other("the Parquet footer does not end with its column orders"));
        }
        self.inner.write_all(&end)?;
        Ok(self.inner)
    }
}

impl<W: Write> Write for HeldFooter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.held {
            Some(held) => held.write(bytes),
            None => self.inner.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
