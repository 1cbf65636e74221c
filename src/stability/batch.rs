//! Eigenvalues and kinds for a column of Jacobians at once, vectorised across the rows.

use pulp::{Arch, Simd, WithSimd};

use super::blocks::Blocks;
use super::kind::Kind;
use super::{closed, spectrum};
use crate::linalg::{Complex, any};

/// The stability of many equilibria, by column. Rows without a Jacobian hold NaN.
#[derive(Clone, Debug, Default)]
pub struct Spectra {
    /// `re[k][row]` is the real part of the row's eigenvalue k, largest first.
    pub re: Vec<Vec<f64>>,
    pub im: Vec<Vec<f64>>,
    pub kind: Vec<Kind>,
    pub n_unstable: Vec<i32>,
}

impl Spectra {
    pub fn reset(&mut self, size: usize) {
        for columns in [&mut self.re, &mut self.im] {
            columns.resize_with(size, Vec::new);
            columns.iter_mut().for_each(Vec::clear);
        }
        self.kind.clear();
        self.n_unstable.clear();
    }

    pub fn eigenvalues(&self, row: usize) -> impl Iterator<Item = Complex> {
        self.re.iter().zip(&self.im).map(move |(re, im)| Complex::new(re[row], im[row]))
    }

    pub fn set_non_smooth(&mut self, row: usize) {
        self.re.iter_mut().chain(&mut self.im).for_each(|column| column[row] = f64::NAN);
        (self.kind[row], self.n_unstable[row]) = (Kind::NonSmooth, 0);
    }

    /// Records that a row is a multiple root. Its state is only good to the square root of rounding,
    /// so the eigenvalue that should be 0 has come out as a small number of either sign.
    pub fn set_multiple(&mut self, row: usize, rate: f64) {
        const SMALL: f64 = 1e-4;
        let mut eigenvalues: Vec<Complex> = self.eigenvalues(row).collect();
        let scale = eigenvalues.iter().fold(rate, |scale, z| scale + z.norm());
        let least = eigenvalues.iter().map(|z| z.norm()).fold(f64::INFINITY, f64::min);
        if self.kind[row] == Kind::NonSmooth || least > SMALL * scale {
            return;
        }
        eigenvalues.iter_mut().filter(|z| z.norm() <= 2.0 * least).for_each(|z| *z = Complex::default());
        eigenvalues.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        for (k, z) in eigenvalues.iter().enumerate() {
            (self.re[k][row], self.im[k][row]) = (z.re, z.im);
        }
        self.kind[row] = Kind::NonHyperbolic;
        self.n_unstable[row] = eigenvalues.iter().filter(|z| z.re > 0.0).count() as i32;
    }
}

/// Scratch for [`Batch::append`].
#[derive(Debug, Default)]
pub struct Batch {
    blocks: Blocks,
    block: Vec<f64>,
    eigenvalues: Vec<Complex>,
    zeros: Vec<f64>,
    /// 0 for a row whose numbers are all finite, else NaN.
    poison: Vec<f64>,
    n_stable: Vec<i32>,
    spirals: Vec<i32>,
}

impl Batch {
    /// Adds a row to `spectra` for each row of the columns. `entries` are the Jacobian's, row by row,
    /// None where they are zero, and `diagonal` the magnitudes of its diagonal.
    pub fn append(&mut self, entries: &[Option<&[f64]>], diagonal: &[Vec<f64>], spectra: &mut Spectra) {
        Arch::new().dispatch(Append { batch: self, entries, diagonal, spectra });
    }
}

struct Append<'a> {
    batch: &'a mut Batch,
    entries: &'a [Option<&'a [f64]>],
    diagonal: &'a [Vec<f64>],
    spectra: &'a mut Spectra,
}

impl WithSimd for Append<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) {
        let (first, len) = (self.spectra.kind.len(), self.diagonal[0].len());
        self.spectra.re.iter_mut().chain(&mut self.spectra.im).for_each(|column| column.resize(first + len, 0.0));
        self.solve_blocks(first, len);
        self.sort(first, len);
        self.classify(first, len);
    }
}

/// The closed form for all rows, which leaves NaN first where it cannot be trusted.
#[inline(always)]
fn three_by_three<'a>(entries: [&[f64]; 9], diagonal: [&[f64]; 3], re: &mut [&'a mut [f64]], im: &mut [&'a mut [f64]]) {
    // Groups this wide keep several divisions in flight.
    const WIDTH: usize = 32;
    let len = diagonal[0].len();
    for start in (0..len).step_by(WIDTH) {
        let count = WIDTH.min(len - start);
        let mut inputs = [[0.0; WIDTH]; 12];
        for (lanes, column) in inputs.iter_mut().zip(entries.iter().chain(&diagonal)) {
            match column[start..].first_chunk() {
                Some(whole) => *lanes = *whole,
                None => lanes[..count].copy_from_slice(&column[start..]),
            }
        }
        let [entries @ .., first, second, third] = &inputs;
        let [mut real, mut imaginary] = closed::three_by_three(entries);
        for lane in 0..WIDTH {
            let mut z = [
                Complex::new(real[0][lane], 0.0),
                Complex::new(real[1][lane], imaginary[1][lane]),
                Complex::new(real[2][lane], imaginary[2][lane]),
            ];
            spectrum::clean(&mut z, first[lane] + second[lane] + third[lane]);
            (real[0][lane], real[1][lane], real[2][lane], imaginary[1][lane], imaginary[2][lane]) =
                (z[0].re, z[1].re, z[2].re, z[1].im, z[2].im);
        }
        for (column, lanes) in re.iter_mut().zip(&real).chain(im.iter_mut().zip(&imaginary)) {
            column[start..start + count].copy_from_slice(&lanes[..count]);
        }
    }
}

impl Append<'_> {
    #[inline(always)]
    fn solve_blocks(&mut self, first: usize, len: usize) {
        let (entries, diagonal, size) = (self.entries, self.diagonal, self.diagonal.len());
        let Batch { blocks, block: matrix, eigenvalues, zeros, .. } = &mut *self.batch;
        zeros.resize(len.max(zeros.len()), 0.0);
        let entry = |row: usize, column: usize| &entries[row * size + column].unwrap_or(zeros)[..len];
        let mut re = self.spectra.re.iter_mut().map(|column| &mut column[first..first + len]);
        let mut im = self.spectra.im.iter_mut().map(|column| &mut column[first..first + len]);
        let nonzero = |row: usize, column: usize| {
            entries[row * size + column].is_some_and(|values| values.iter().any(|&value| value != 0.0))
        };
        for block in blocks.of(size, nonzero) {
            let mut re: Vec<&mut [f64]> = re.by_ref().take(block.len()).collect();
            let mut im: Vec<&mut [f64]> = im.by_ref().take(block.len()).collect();
            match (&block[..], &mut re[..], &mut im[..]) {
                (&[i], [re], _) => {
                    for ((re, &value), &magnitude) in re.iter_mut().zip(entry(i, i)).zip(&diagonal[i]) {
                        let mut z = [Complex::new(value, 0.0)];
                        spectrum::clean(&mut z, magnitude);
                        *re = z[0].re;
                    }
                }
                (&[i, j], [re0, re1], [im0, im1]) => {
                    let (a, b, c, d) = (entry(i, i), entry(i, j), entry(j, i), entry(j, j));
                    let (re0, re1, im0, im1) = (&mut re0[..len], &mut re1[..len], &mut im0[..len], &mut im1[..len]);
                    let (upper, lower) = (&diagonal[i][..len], &diagonal[j][..len]);
                    for row in 0..len {
                        let mut z = closed::two_by_two([a[row], b[row], c[row], d[row]]);
                        spectrum::clean(&mut z, upper[row] + lower[row]);
                        (re0[row], re1[row], im0[row], im1[row]) = (z[0].re, z[1].re, z[0].im, z[1].im);
                    }
                }
                _ => {
                    let columns: Vec<&[f64]> =
                        block.iter().flat_map(|&i| block.iter().map(move |&j| entry(i, j))).collect();
                    if let (Ok(columns), &[i, j, k]) = (columns[..].try_into(), &block[..]) {
                        three_by_three(columns, [i, j, k].map(|state| &diagonal[state][..]), &mut re, &mut im);
                    }
                    for row in 0..len {
                        if block.len() == 3 && !re[0][row].is_nan() {
                            continue;
                        }
                        matrix.clear();
                        matrix.extend(columns.iter().map(|column| column[row]));
                        eigenvalues.clear();
                        if !spectrum::of_block(matrix, block.len(), eigenvalues) {
                            eigenvalues.resize(block.len(), Complex::new(f64::NAN, 0.0));
                        }
                        spectrum::clean(eigenvalues, block.iter().map(|&i| diagonal[i][row]).sum());
                        for (k, z) in eigenvalues.iter().enumerate() {
                            (re[k][row], im[k][row]) = (z.re, z.im);
                        }
                    }
                }
            }
        }
    }

    /// An insertion network: every row makes the same comparisons.
    #[inline(always)]
    fn sort(&mut self, first: usize, len: usize) {
        for next in 1..self.diagonal.len() {
            for at in (1..=next).rev() {
                let ([re0, re1], [im0, im1]) = (&mut self.spectra.re[at - 1..=at], &mut self.spectra.im[at - 1..=at])
                else {
                    continue;
                };
                let [re0, re1, im0, im1] = [re0, re1, im0, im1].map(|column| &mut column[first..first + len]);
                let (re0, re1, im0, im1) = (&mut re0[..len], &mut re1[..len], &mut im0[..len], &mut im1[..len]);
                for row in 0..len {
                    let (a, b) = (Complex::new(re0[row], im0[row]), Complex::new(re1[row], im1[row]));
                    let swap = spectrum::precedes(b, a);
                    (re0[row], im0[row]) = (if swap { b.re } else { a.re }, if swap { b.im } else { a.im });
                    (re1[row], im1[row]) = (if swap { a.re } else { b.re }, if swap { a.im } else { b.im });
                }
            }
        }
    }

    #[inline(always)]
    fn classify(&mut self, first: usize, len: usize) {
        let (Batch { poison, n_stable, spirals, .. }, spectra) = (&mut *self.batch, &mut *self.spectra);
        poison.clear();
        poison.resize(len, 0.0);
        for counts in [&mut *n_stable, &mut *spirals] {
            counts.clear();
            counts.resize(len, 0);
        }
        spectra.n_unstable.resize(first + len, 0);
        let n_unstable = &mut spectra.n_unstable[first..];
        for column in self.entries.iter().flatten().copied().chain(spectra.re.iter().map(|re| &re[first..])) {
            poison.iter_mut().zip(column).for_each(|(poison, value)| *poison += 0.0 * value);
        }
        for (re, im) in spectra.re.iter().zip(&spectra.im) {
            n_unstable.iter_mut().zip(&re[first..]).for_each(|(count, &re)| *count += i32::from(re > 0.0));
            n_stable.iter_mut().zip(&re[first..]).for_each(|(count, &re)| *count += i32::from(re < 0.0));
            spirals.iter_mut().zip(&im[first..]).for_each(|(count, &im)| *count |= i32::from(im != 0.0));
        }
        let size = self.diagonal.len();
        let counts = n_unstable.iter().zip(&*n_stable).zip(&*spirals);
        spectra
            .kind
            .extend(counts.map(|((&up, &down), &spirals)| Kind::of(size, up as usize, down as usize, spirals != 0)));
        if any(poison, f64::is_nan) {
            (0..len).filter(|&row| poison[row].is_nan()).for_each(|row| spectra.set_non_smooth(first + row));
        }
    }
}
