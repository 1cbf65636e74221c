//! Files of samples as spreadsheets and samplers write them: read rightly, or refused with the cause.

use crate::input::{LOGISTIC, encodings};
use crate::support::{Outcome, Scratch, project};

const POINTS: [[f64; 2]; 2] = [[0.5, 2.0], [1.25, 300.0]];

/// `samples` is the value of that key, and `bytes` go to `draws.csv`.
fn with_samples(samples: &str, bytes: impl AsRef<[u8]>) -> (Scratch, Outcome) {
    let scratch = Scratch::new();
    scratch.write("in/spec.yaml", format!("{LOGISTIC}samples: {samples}")).write("in/draws.csv", bytes);
    let outcome = scratch.bifsweep("run in/spec.yaml --out out --no-plot");
    (scratch, outcome)
}

#[track_caller]
fn assert_points(samples: &str, bytes: impl AsRef<[u8]>) {
    let (scratch, outcome) = with_samples(samples, &bytes);
    let text = String::from_utf8_lossy(bytes.as_ref());
    assert_eq!(outcome.code, Some(0), "{text}\n{}", outcome.stderr);
    let points: Vec<_> = scratch.table("out/points").iter().map(|row| [row.number("r"), row.number("K")]).collect();
    assert_eq!(points, POINTS, "{text}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut encoder = flate2::read::GzEncoder::new(bytes, flate2::Compression::fast());
    std::io::copy(&mut encoder, &mut packed).unwrap();
    packed
}

#[test]
fn samples_as_spreadsheets_save_them() {
    let forms = [
        "r,K\n0.5,2\n1.25,3e2\n",
        "r;K\n0,5;2\n1,25;300\n",
        "r\tK\n0.5\t2\n1.25\t300",
        "Tirages, été 2026\n\n r , K \n\n0.5, 2\n,\n1.25,300\n\n",
        ",r,K\n0,0.5,2\n1,1.25,300\n",
        "Unnamed: 0,r,K,\n0,0.5,2,\n1,1.25,300,\n",
        "sep=;\n\"\";\"r\";\"K\"\n\"1\";\"0,5\";2\n\"2\";\"1,25\";300\n",
        "# r K\n5e-1 2\n# left out:\n#7 7\n1.25 300\n",
    ];
    for bytes in forms.into_iter().flat_map(encodings) {
        assert_points("draws.csv", bytes);
    }
}

#[test]
fn doubtful_samples_are_refused() {
    let cases: [(&str, &[&str]); 10] = [
        ("r,K\n1,2\n#DIV/0!,2\n", &["draws.csv:3", "#DIV/0!"]),
        ("r\n1\n####\n", &["draws.csv:3", "####"]),
        ("r,K\n0,5,2\n", &["draws.csv:2", "decimal commas"]),
        ("r;K\n1,250;2\n", &["draws.csv:2", "ambiguous"]),
        ("r;K\n0,5;2\n1;1.000\n", &["draws.csv:3", "decimal marks"]),
        ("r,K\n1,2\n\n1,\n", &["draws.csv:4", "`K`", "missing"]),
        ("r,K\n1,NaN\n", &["draws.csv:2", "finite"]),
        ("r,k\n1,2\n", &["draws.csv:1", "did you mean `K`?"]),
        ("r,r\n1,2\n", &["two columns"]),
        ("r,K\n", &["no samples"]),
    ];
    cases.into_iter().for_each(|(text, parts)| with_samples("draws.csv", text).1.refused(parts));
}

#[test]
fn samples_as_stan_writes_them() {
    let stan = std::fs::read_to_string(project("tests/fixtures/samples/stan.csv")).unwrap();
    let long = format!("{}{stan}", "#   r = 1 (Default)\n# r, K\n# K\n".repeat(200));
    for text in [&stan, &long] {
        assert_points("{file: draws.csv, columns: {K: theta.2, r: theta.1}}", text);
        assert_points("draws.csv", text.replace("theta.1,theta.2", "r,K"));
        with_samples("draws.csv", text).1.refused(&["no column has the name of a parameter", "`theta.1`", "columns:"]);
    }
}

#[test]
fn samples_as_r_and_arviz_write_them() {
    let forms = [
        "\"r\" \"K\"\n\"1\" 0.5 2\n\"2\" 1.25 300\n",
        "r K\n1 0.5 2\n7 1.25 300\n",
        "r\tK\nnorth\t0.5\t2\nsouth\t1.25\t300\n",
        "\"r\",\"K\",\"w\"\n\"1\",0.5,2,\n\"2\",1.25,300,\n",
        "\"site\" \"r\" \"w\" \"K\"\n\"1\" \"Cape \\\"A\\\" east\" 0.5 NA 2\n\"2\" \"\" 1.25 Inf 300\n",
        "\"\",\".chain\",\".draw\",\"site\",\"r\",\"K\"\n\"1\",1,1,\"a, \"\"b\"\"\n\n# c\",0.5,2\n\"2\",1,2,NA,1.25,300\n",
        "\"\";\"r\";\"note\";\"K\"\n\"1\";0,5;\"v1.2; ok\";2\n\"2\";1,25;5\" net;300\n",
        "chain,draw,r,\"L[0,1]\",K,x,c,sigma\n0,0,0.5,nan,2,1,1,1\n0,1,1.25,-inf,300,1,1,1\n",
        "# r sigma K\n5.0e-01 1 2.0e+00\n1.25e+00 1 3.0e+02\n",
        "r,K,k\n0.5,2,1\nr,K,k\n1.25,300,1\n",
    ];
    forms.into_iter().for_each(|text| assert_points("draws.csv", text));
    let arviz = "chain,draw,theta[0],\"('posterior', 'L[0,1]', 0)\",k\n0,0,0.5,2,1\n0,1,1.25,300,1\n";
    assert_points("{file: draws.csv, columns: {r: 'theta[0]', K: \"('posterior', 'L[0,1]', 0)\"}}", arviz);
    with_samples("{file: draws.csv, columns: {r: theta[0]}}", arviz).1.refused(&["quotes"]);
}

#[test]
fn samples_without_a_header() {
    let forms = [
        "5.000e-01 2.000e+00\n1.250e+00 3.000e+02\n",
        "#Sobol\n# varies r only in part\n0.5, 2\n1.25, 300\n",
        "0,5;2\n1,25;300\n",
        "0,5 2\n1,25 300\n",
        "r,K\n0.5,2\n1.25,300\n",
    ];
    forms.into_iter().for_each(|text| assert_points("{file: draws.csv, columns: [r, K]}", text));
    assert_points("{file: draws.csv, columns: [id, K, null, r], keep: id}", "a 2 nan 0.5\nb 300 9 1.25\n");
    assert_points("{file: draws.csv, columns: {r: 0, K: 1}}", "0,1\n0.5,2\n1.25,300\n");
}

#[test]
fn doubtful_columns_are_refused() {
    let cases: [(&str, &str, &[&str]); 15] = [
        ("", "0.5 2\n1 3\n", &["draws.csv:1", "no header", "columns: ["]),
        ("", "r,K\n\"1\",0.5,2\n0.7,3\n", &["draws.csv:3", "missing"]),
        ("", "r K\n5 0.5 2\n3 1.5 2\n", &["draws.csv:3", "give every column a name"]),
        ("", "r K w\n1 2 3\n1 3\n", &["draws.csv:3", "cut short"]),
        ("", "r,K,w\n1,2,\"a\n3,4,b\n", &["line 2", "not closed"]),
        ("", "r,K\n1,2\nNA,NA\n", &["draws.csv:3", "missing"]),
        ("columns: [r, K]", "1 2 3\n", &["draws.csv:1", "3 values", "lists 2"]),
        ("columns: [r]", "1,5\n", &["2 values"]),
        ("columns: [r, K]", "p,q\n1,2\n", &["with a header, map"]),
        ("columns: [r, K]", "NA,2\n1,2\n", &["draws.csv:1", "missing"]),
        ("columns: [r, k]", "1 2\n", &["spec.yaml:6", "did you mean `K`?"]),
        ("columns: [r, r]", "1 2\n", &["twice"]),
        ("columns: {}", "r\n1\n", &["at least one"]),
        ("columns: {r: thtea}", "theta,w\n1,2\n", &["draws.csv:1", "did you mean `theta`?"]),
        ("keep: [chian]", "r,chain\n1,2\n", &["no column `chian`", "did you mean `chain`?"]),
    ];
    for (keys, text, parts) in cases {
        with_samples(&format!("{{file: draws.csv, {keys}}}"), text).1.refused(parts);
    }
}

#[test]
fn gzip_is_known_by_its_content() {
    let members = [gzip(b"r,K\n0.5,2\n1."), gzip(b"25,300\n")].concat();
    assert_points("draws.csv", &members);
    with_samples("draws.csv", &members[..members.len() - 9]).1.refused(&["draws.csv", "cannot be read"]);
}

#[test]
fn parquet_files_and_folders() {
    let fixture = |name: &str| project(&format!("tests/fixtures/samples/{name}"));
    let parquet = std::fs::read(fixture("gzip.parquet")).unwrap();
    assert_points("draws.csv", &parquet);
    assert_points("draws.csv", gzip(&parquet));
    // The first has its columns in two orders, in `part-2` and `part-10`; the second has `K` in its folders' names.
    for folder in ["parts", "partitioned"] {
        assert_points(&format!("{:?}", fixture(folder)), "");
    }
    let scratch = Scratch::new();
    scratch.write("spec.yaml", format!("{LOGISTIC}samples: draws")).write("draws/_SUCCESS", "");
    scratch.bifsweep("check spec.yaml").refused(&["no Parquet files"]);
    scratch.write("draws/a.parquet", &parquet).write("draws/.a.parquet.crc", "crc").bifsweep("check spec.yaml").ok();
    scratch.write("draws/b.parquet", "").bifsweep("check spec.yaml").refused(&["b.parquet"]);
    scratch.write("draws/b.parquet", std::fs::read(fixture("partitioned/K=2/part-0.parquet")).unwrap());
    scratch.bifsweep("check spec.yaml").refused(&["b.parquet", "no column `K`"]);
}

#[test]
fn kept_columns_reach_the_table_of_points() {
    let file = "chain,r,K,lp__,point,x\n1,0.5,2,-7.5,a,1\n,1.25,300,-inf,,2\n";
    let (scratch, outcome) = with_samples("{file: draws.csv, keep: [chain, lp__, point]}", file);
    let stderr = outcome.ok().stderr;
    assert!(stderr.contains("`x`") && stderr.contains("`point_`"), "{stderr}");
    let cells = |row: &crate::support::Row| ["point", "r", "chain", "lp__", "point_"].map(|name| row[name].clone());
    let rows: Vec<_> = scratch.table("out/points").iter().map(cells).collect();
    assert_eq!(serde_json::json!(rows), serde_json::json!([[0, 0.5, 1, -7.5, "a"], [1, 1.25, null, null, null]]));
    scratch.bifsweep("plot out --format svg").ok();
    assert!(scratch.bifsweep("run in/spec.yaml --out out --no-plot").ok().stdout.contains("nothing was left to do"));
}

#[test]
fn what_is_skipped_is_named_by_run_and_by_check() {
    for (file, named) in [("lp__,r,K,sigma\n-7,0.5,2,1\n", "`sigma`"), ("r,K\n1,2\n,\n3,4\n", "line 3")] {
        let (scratch, outcome) = with_samples("draws.csv", file);
        let stderr = outcome.ok().stderr;
        assert!(stderr.contains(named), "{stderr}");
        assert!(scratch.bifsweep("check in/spec.yaml").ok().stdout.contains(named));
    }
}

#[test]
fn what_would_put_values_under_the_wrong_name_is_refused() {
    with_samples("draws.csv", " r K note\n0 0.5 2 \n1 1.25 300 \n").1.refused(&["draws.csv:2", "seems to be empty"]);
    assert_points("draws.csv", " r K note\n0 0.5 2 a\n1 1.25 300 b\n");
    for header in ["r K", "# r K"] {
        let file = format!("{header}\n0.5 2\n1.25 300\n");
        with_samples("{file: draws.csv, columns: [K, r]}", &file).1.refused(&["header on line 1"]);
        assert_points("{file: draws.csv, columns: [r, K]}", &file);
    }
}

#[test]
fn stans_warm_up_is_pointed_out() {
    let chain = |warm_up: &str| format!("lp__,r,K\n{warm_up}# Adaptation terminated\n-7,0.5,2\n");
    let warned = |file: String| with_samples("draws.csv", file).1.ok().stderr;
    assert!(warned(chain("-9,1,1\n").repeat(2)).contains("2 rows of Stan's warm-up"));
    assert!(!warned(chain("").repeat(2)).contains("warm-up"));
}
