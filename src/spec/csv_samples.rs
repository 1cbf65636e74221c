//! CSV as spreadsheets, R and pandas save it. Whatever could be read in two ways is refused.

use std::io::{self, BufRead, BufReader};
use std::path::Path;

use super::decode;
use super::samples::Spool;
use crate::error::{Error, Result};
use crate::text::printable;

/// The header must be among this many lines at the top that are not blank.
const HEADER_LINES: usize = 50;

/// A line with its number, counted from 1.
type Line = (u64, String);

pub fn read(path: &Path, spool: &mut Spool) -> Result<()> {
    let unreadable = |cause: io::Error| Error::input(path.display(), format!("cannot be read: {cause}"));
    let at_line = |line: u64, cause: String| Error::input(format!("{}:{line}", path.display()), printable(&cause));
    let mut lines = lines(BufReader::new(decode::stream(path).map_err(unreadable)?));
    let top: Vec<Line> = lines.by_ref().take(HEADER_LINES).collect::<io::Result<_>>().map_err(unreadable)?;
    let Some((above, delimiter, names)) = find_header(&top, spool) else { return Ok(()) };
    let wanted = spool.header(&names).map_err(|cause| at_line(top[above].0, cause))?;
    let (mut row, mut marks) = (Vec::new(), DecimalMarks::default());
    for next in top.into_iter().skip(above + 1).map(Ok).chain(lines) {
        let (line, text) = next.map_err(unreadable)?;
        let cells = cells(&text, delimiter);
        // A spreadsheet's errors, such as `#N/A` and `####`, are no comments.
        let is_comment =
            text.strip_prefix('#').is_some_and(|rest| !rest.starts_with(|c: char| c.is_alphabetic() || c == '#'));
        if is_comment || cells.iter().all(|cell| cell.is_empty()) {
            continue;
        }
        if cells.iter().skip(names.len()).any(|cell| !cell.is_empty()) {
            let cause = format!(
                "{} values under {} names; if the numbers have decimal commas, separate them with `;`",
                cells.len(),
                names.len()
            );
            return Err(at_line(line, cause));
        }
        row.clear();
        for &column in &wanted {
            let value = marks.number(cells.get(column).unwrap_or(&""), line);
            row.push(value.map_err(|cause| at_line(line, format!("in the column `{}`: {cause}", names[column])))?);
        }
        spool.push(&row)?;
    }
    marks.unsettled().map_or(Ok(()), |(line, cause)| Err(at_line(line, cause)))
}

/// The lines that are not blank, whether they end in LF, CRLF or CR.
fn lines(text: impl BufRead) -> impl Iterator<Item = io::Result<Line>> {
    let pieces = text.lines().flat_map(|line| match line {
        Ok(line) => line.split('\r').map(|piece| Ok(piece.to_owned())).collect(),
        Err(cause) => vec![Err(cause)],
    });
    pieces
        .zip(1..)
        .map(|(line, number)| Ok((number, line?)))
        .filter(|line| !matches!(line, Ok((_, text)) if text.trim().is_empty()))
}

/// A table of numbers has no quotes or line ends inside its cells, so this is all the syntax there is.
fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let mut quoted = false;
    let cells = line.split(|c: char| {
        quoted ^= c == '"';
        c == delimiter && !quoted
    });
    let cells = cells.map(|cell| {
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}' | '\u{1a}'))
    });
    cells.filter(|cell| delimiter != ' ' || !cell.is_empty()).collect()
}

/// The line and the delimiter that show the most parameter names: (position, delimiter, cells).
fn find_header(top: &[Line], spool: &Spool) -> Option<(usize, char, Vec<String>)> {
    // With one column no delimiter shows, and `;` leaves a decimal comma whole.
    let readings = top.iter().enumerate().flat_map(|(above, (_, line))| {
        // numpy's savetxt puts `# ` before its header.
        [';', ',', '\t', '|', ' ']
            .map(|delimiter| (above, delimiter, cells(line.trim_start_matches(['#', ' ']), delimiter)))
    });
    let merit = |(_, delimiter, cells): &(usize, char, Vec<&str>)| {
        let known = cells.iter().filter(|cell| spool.is_parameter(cell)).count();
        let named = cells.iter().filter(|cell| crate::expr::is_name(cell)).count();
        let all_known = known > 0 && cells.iter().all(|cell| cell.is_empty() || spool.is_parameter(cell));
        // A title has words between spaces too.
        std::cmp::Reverse(if *delimiter == ' ' && !all_known {
            (0, 0)
        } else {
            (known, named + usize::from(all_known))
        })
    };
    readings
        .min_by_key(merit)
        .map(|(above, delimiter, cells)| (above, delimiter, cells.into_iter().map(str::to_owned).collect()))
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
