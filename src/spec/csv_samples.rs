//! CSV as spreadsheets, R and pandas save it. Whatever could be read in two ways is refused.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use super::decode;
use super::samples::Spool;
use crate::error::{Error, Result};
use crate::text::printable;

/// The header must be within this many lines, and this many bytes, of the top.
const HEADER_LINES: usize = 50;
const HEADER_BYTES: u64 = 1 << 20;

pub fn read(path: &Path, spool: &mut Spool) -> Result<()> {
    let unreadable = |cause: &dyn std::fmt::Display| Error::input(path.display(), format!("cannot be read: {cause}"));
    let at_line = |line: u64, cause: String| Error::input(format!("{}:{line}", path.display()), printable(&cause));
    let mut text = BufReader::new(decode::stream(path).map_err(|cause| unreadable(&cause))?);
    let mut top = String::new();
    while top.len() < HEADER_BYTES as usize && top.lines().count() < HEADER_LINES {
        if text.by_ref().take(HEADER_BYTES).read_line(&mut top).map_err(|cause| unreadable(&cause))? == 0 {
            break;
        }
    }
    let top = top.replace("\r\n", "\n").replace('\r', "\n");
    let (above, delimiter, names) = find_header(&top, spool);
    let wanted = spool.header(&names).map_err(|cause| at_line(above as u64 + 1, cause))?;
    let body = top.split_inclusive('\n').skip(above + 1).collect::<String>();
    let mut reader = records(delimiter).from_reader(body.as_bytes().chain(text));
    let (mut record, mut row, mut marks) = (csv::StringRecord::new(), Vec::new(), DecimalMarks::default());
    while reader.read_record(&mut record).map_err(|cause| unreadable(&cause))? {
        let line = above as u64 + 1 + record.position().map_or(0, csv::Position::line);
        if record.iter().all(|cell| clean(cell).is_empty()) {
            continue;
        }
        if record.iter().skip(names.len()).any(|cell| !clean(cell).is_empty()) {
            let cause = format!(
                "{} values under {} names; if the numbers have decimal commas, separate them with `;`",
                record.len(),
                names.len()
            );
            return Err(at_line(line, cause));
        }
        row.clear();
        for &column in &wanted {
            let value = marks.number(clean(record.get(column).unwrap_or("")), line);
            row.push(value.map_err(|cause| at_line(line, format!("in the column `{}`: {cause}", names[column])))?);
        }
        spool.push(&row)?;
    }
    marks.unsettled().map_or(Ok(()), |(line, cause)| Err(at_line(line, cause)))
}

fn records(delimiter: u8) -> csv::ReaderBuilder {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).comment(Some(b'#'));
    builder
}

fn clean(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}' | '\u{1a}'))
}

/// The line and the delimiter that show the most parameter names: (lines above it, delimiter, its cells).
fn find_header(top: &str, spool: &Spool) -> (usize, u8, Vec<String>) {
    let mut best = ((0, 0), (0, b';', Vec::new()));
    for (above, line) in top.lines().enumerate().take(HEADER_LINES) {
        // With one column no delimiter shows, and `;` leaves a decimal comma whole.
        for delimiter in *b";,\t| " {
            // numpy's savetxt puts `# ` before its header.
            let mut reader = records(delimiter).from_reader(line.trim_start_matches(['#', ' ']).as_bytes());
            let Some(Ok(record)) = reader.records().next() else { continue };
            let cells: Vec<String> = record.iter().map(|cell| clean(cell).to_owned()).collect();
            let known = cells.iter().filter(|cell| spool.is_parameter(cell)).count();
            let named = cells.iter().filter(|cell| crate::expr::is_name(cell)).count();
            let all_known = cells.iter().all(|cell| cell.is_empty() || spool.is_parameter(cell));
            let score = if delimiter == b' ' && !all_known {
                (0, 0)
            } else {
                (known, named + usize::from(all_known && known > 0))
            };
            if score > best.0 || best.1.2.is_empty() {
                best = (score, (above, delimiter, cells));
            }
        }
    }
    best.1
}

/// What the numbers so far show about the file's decimal mark.
#[derive(Default)]
struct DecimalMarks {
    /// For `.` and for `,`: the first line that uses it, and the cell.
    first: [Option<(u64, String)>; 2],
    /// Whether some comma cannot be a separator of thousands.
    surely_decimal_comma: bool,
}

impl DecimalMarks {
    fn number(&mut self, cell: &str, line: u64) -> Result<f64, String> {
        let plain = cell.parse::<f64>().or_else(|_| cell.replace(',', ".").replace('−', "-").parse());
        let value = plain.ok().filter(|value| value.is_finite()).ok_or_else(|| match cell {
            "" => "the value is missing".to_owned(),
            _ => format!("`{cell}` is not a finite number; write it without units or separators of thousands"),
        })?;
        for (at, mark) in ['.', ','].into_iter().enumerate().filter(|pair| cell.contains(pair.1)) {
            if let Some((other_line, other)) = &self.first[1 - at] {
                return Err(format!(
                    "`{cell}` and `{other}` on line {other_line} use different decimal marks; use one throughout"
                ));
            }
            self.first[at].get_or_insert_with(|| (line, cell.to_owned()));
            let (whole, rest) = cell.trim_start_matches(['-', '+', '−']).split_once(mark).unwrap_or_default();
            self.surely_decimal_comma |=
                mark == ',' && (rest.len() != 3 || whole.len() > 3 || whole.starts_with('0') || whole.is_empty());
        }
        Ok(value)
    }

    fn unsettled(&self) -> Option<(u64, String)> {
        let (line, cell) = self.first[1].as_ref().filter(|_| !self.surely_decimal_comma)?;
        Some((
            *line,
            format!(
                "`{cell}` is ambiguous: its comma may mark decimals or thousands; use a decimal point, and no separators"
            ),
        ))
    }
}
