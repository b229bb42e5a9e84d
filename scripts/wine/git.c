// Stands in for Git for Windows, which no registry of ours has. A Windows program can start a Linux one, but cannot
// wait for it or share a pipe with it. So this writes the call as a script for git.sh, and all else goes through files.
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <windows.h>

static char *(*toUnix)(const WCHAR *);
static WCHAR base[MAX_PATH];

static WCHAR *named(const WCHAR *ending) {
  static WCHAR path[MAX_PATH + 8];
  return wcscat(wcscpy(path, base), ending);
}

static void copy(FILE *from, FILE *to) {
  char buffer[65536];
  _setmode(_fileno(from), _O_BINARY);
  _setmode(_fileno(to), _O_BINARY);
  for (size_t size; (size = fread(buffer, 1, sizeof buffer, from));) fwrite(buffer, 1, size, to);
  fclose(from);
  fclose(to);
}

// One word for the shell. An absolute path becomes Linux's.
static void quote(FILE *script, const WCHAR *word) {
  static char bytes[1 << 17];
  WideCharToMultiByte(CP_UTF8, 0, word, -1, bytes, sizeof bytes, 0, 0);
  const WCHAR *path = wcsncmp(word, L"\\\\?\\", 4) ? word : word + 4;
  const char *text = iswalpha(path[0]) && path[1] == ':' && toUnix(path) ? toUnix(path) : bytes;
  fputc('\'', script);
  for (; *text; text++) *text == '\'' ? fputs("'\\''", script) : fputc(*text, script);
  fputs("' ", script);
}

int wmain(int argc, WCHAR **argv, WCHAR **env) {
  static WCHAR folder[4096], line[4096];
  toUnix = (void *)GetProcAddress(GetModuleHandleA("kernel32"), "wine_get_unix_file_name");
  GetTempFileNameW(L"C:\\windows\\temp", L"git", 0, base);
  GetCurrentDirectoryW(4096, folder);

  FILE *script = _wfopen(base, L"wb");
  fputs("cd -P ", script);
  quote(script, folder);
  fputs("&& env -i LC_ALL=C ", script);
  for (; *env; env++) {
    if (wcsncmp(*env, L"GIT_", 4)) continue;
    WCHAR *value = wcschr(*env, '=') + 1;
    fprintf(script, "%.*ls", (int)(value - *env), *env);
    quote(script, value);
  }
  fputs("/usr/bin/git ", script);
  BOOL reads = FALSE;
  for (int i = 1; i < argc; i++) {
    quote(script, argv[i]);
    reads |= !wcsncmp(argv[i], L"--stdin", 7) || !wcsncmp(argv[i], L"--batch", 7);
  }
  fclose(script);
  FILE *input = _wfopen(named(L".in"), L"wb");
  reads ? copy(stdin, input) : (void)fclose(input);

  swprintf(line, 4096, L"/bin/sh \"%hs\" \"%hs\"", toUnix(L"C:\\tools\\shims\\git.sh"), toUnix(base));
  STARTUPINFOW start = {sizeof start};
  PROCESS_INFORMATION child;
  if (!CreateProcessW(L"Z:\\bin\\sh", line, 0, 0, 0, DETACHED_PROCESS, 0, 0, &start, &child)) return 127;
  FILE *status;
  for (int left = 12000; !(status = _wfopen(named(L".code"), L"rb")); Sleep(5))
    if (!left--) return 124;
  int code = 1;
  fscanf(status, "%d", &code);
  fclose(status);
  copy(_wfopen(named(L".out"), L"rb"), stdout);
  copy(_wfopen(named(L".err"), L"rb"), stderr);
  const WCHAR *endings[] = {L"", L".in", L".out", L".err", L".code"};
  for (int i = 0; i < 5; i++) DeleteFileW(named(endings[i]));
  return code;
}
