//! Formats that are not read, each named with a way to convert it.

const SAVEZ: &str = "load it in Python, and save the arrays with numpy.savez";
const RESAVE: &str = "load it, and save it again with save('file.mat', '-v7')";

/// What to tell the owner of such a file.
pub(super) fn problem(bytes: &[u8], extension: &str) -> Option<String> {
    let starts = |magic: &[u8]| bytes.starts_with(magic);
    let binary = bytes.iter().take(512).any(|&byte| byte == 0);
    let pickled = ["pkl", "pickle", "gpickle", "joblib", "pt", "pth"].contains(&extension);
    let (what, fix) = if starts(b"MATLAB 7.3") {
        ("a MATLAB 7.3 file, which is HDF5", RESAVE)
    } else if starts(b"MATLAB 5") {
        ("a MATLAB file whose header is truncated or damaged", "copy the file again")
    } else if starts(b"# Created by Octave") {
        ("Octave's own text format", RESAVE)
    } else if starts(b"\x89HDF\r\n") {
        ("an HDF5 file", "open it with h5py, and save the arrays with numpy.savez")
    } else if matches!(bytes, [0x80, 2..=5, ..]) || pickled {
        ("a Python pickle, which could run code when loaded", SAVEZ)
    } else if starts(&[0xd0, 0xcf, 0x11, 0xe0]) {
        ("an Excel workbook", "save the sheet as CSV")
    } else if starts(b"PAR1") && binary {
        ("a Parquet file", "convert it with pandas.read_parquet(path).to_csv(…, index=False)")
    } else if starts(b"ARROW1\0") {
        ("a Feather file", "convert it with pandas.read_feather(path).to_csv(…, index=False)")
    } else if starts(b"SQLite format 3\0") {
        ("an SQLite database", "export the table as CSV")
    } else if starts(b"RDX2\n") || starts(b"RDX3\n") || starts(b"X\n\0\0\0") {
        ("an R data file", "load it in R, and use write.csv")
    } else if bytes.get(257..262) == Some(b"ustar") && binary {
        ("a tar archive", "extract it with tar xf, and name one of its files")
    } else if starts(b"7z\xbc\xaf") || starts(b"Rar!\x1a") {
        ("a 7-Zip or RAR archive", "extract it, and name one of its files")
    } else if starts(&[0x1f, 0x9d]) || starts(&[0x04, 0x22, 0x4d, 0x18]) {
        ("compressed with compress or LZ4", "decompress it first")
    } else if starts(b"%PDF-") {
        ("a PDF document", "copy its table into a CSV file")
    } else if starts(b"version https://git-lfs") {
        ("a Git LFS pointer, not the data", "fetch the data with git lfs pull")
    } else if extension == "mat" && binary {
        ("a MATLAB 4 file, or a damaged one", RESAVE)
    } else {
        return None;
    };
    Some(format!("this is {what}; {fix}"))
}
