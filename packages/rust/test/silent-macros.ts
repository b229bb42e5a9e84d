import { manifest } from "./cargo-repo.ts";

/**
 * A package of one macro that reads without telling cargo, as those for templates and migrations do.
 * `silent::read!("path")` is a file's text, or the names and texts in a folder. The path starts at the caller's package.
 */
export const silentMacros = {
  "silent/Cargo.toml": manifest("silent", "[lib]\nproc-macro = true"),
  "silent/src/lib.rs": `
    use std::{fs, path::Path};
    fn text(path: &Path) -> String {
        let Ok(folder) = fs::read_dir(path) else { return fs::read_to_string(path).unwrap_or_default() };
        let mut entries: Vec<_> = folder.map(|entry| entry.unwrap()).collect();
        entries.sort_by_key(|entry| entry.file_name());
        entries.iter().map(|entry| format!("{}={};", entry.file_name().to_string_lossy(), text(&entry.path()))).collect()
    }
    #[proc_macro]
    pub fn read(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
        let package = std::env::var("CARGO_MANIFEST_DIR").unwrap();
        format!("{:?}", text(&Path::new(&package).join(input.to_string().trim_matches('"')))).parse().unwrap()
    }`,
};

/** A build script that hands the texts in a folder to its crate as `env!("FOLDER")`. `declare` is a line for cargo. */
export function folderScript(folder: string, declare = ""): string {
  return `fn main() {
    let mut paths: Vec<_> = std::fs::read_dir("${folder}").unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let texts: String = paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    println!("cargo:rustc-env=FOLDER={texts}\\n${declare}");
  }`;
}
