// Stands in for Windows' curl.exe and tar.exe, which are curl and bsdtar, by running the Unix build named in PROGRAM.
// Arguments pass unchanged, so only relative paths work, as only they are safe with tar.exe outside its code page.
// The file STAND_IN_LOG gets each command line, and the option STAND_IN_UNKNOWN is refused, as by an older version.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

static const char *PROXY_VARIABLES[] = {"http_proxy", "https_proxy", "all_proxy", "no_proxy", NULL};

// Text mode ends lines with CRLF, as the originals do.
static void relay(const WCHAR *path, FILE *to) {
  static char block[65536];
  FILE *from = _wfopen(path, L"rb");
  for (size_t size; (size = fread(block, 1, sizeof block, from)) > 0;) fwrite(block, 1, size, to);
  fclose(from);
  DeleteFileW(path);
}

// Only `--config -` reads the input.
static void save_input(const WCHAR *path) {
  FILE *to = _wfopen(path, L"wb");
  for (int byte; (byte = getchar()) != EOF;) fputc(byte, to);
  fclose(to);
}

int main(int argc, char **argv) {
  FILE *log = getenv("STAND_IN_LOG") ? fopen(getenv("STAND_IN_LOG"), "a") : NULL;
  if (log) fprintf(log, "%s\n", GetCommandLineA()), fclose(log);
  if (getenv("STAND_IN_UNKNOWN") && strstr(GetCommandLineA(), getenv("STAND_IN_UNKNOWN"))) return 2;

  char *(*unix_path)(const WCHAR *) = (void *)GetProcAddress(GetModuleHandleA("kernel32"), "wine_get_unix_file_name");
  int (*spawn)(char **, int) = (void *)GetProcAddress(GetModuleHandleA("ntdll"), "__wine_unix_spawnvp");
  WCHAR folder[4096], in[MAX_PATH], out[MAX_PATH], err[MAX_PATH];
  GetCurrentDirectoryW(4096, folder);
  GetTempFileNameW(L"C:\\windows\\temp", L"in", 0, in);
  if (strstr(GetCommandLineA(), "--config -")) save_input(in);
  GetTempFileNameW(L"C:\\windows\\temp", L"out", 0, out);
  GetTempFileNameW(L"C:\\windows\\temp", L"err", 0, err);

  char *command[256] = {"/bin/sh", "-c", "cd \"$1\" && exec <\"$2\" >\"$3\" 2>\"$4\" && shift 4 && exec env \"$@\"", "sh",
                        unix_path(folder), unix_path(in), unix_path(out), unix_path(err)};
  int count = 8;
  if (_wgetenv(L"HOME")) snprintf(command[count++] = malloc(4096), 4096, "HOME=%s", unix_path(_wgetenv(L"HOME")));
  for (const char **name = PROXY_VARIABLES; *name; name++) {
    if (getenv(*name)) snprintf(command[count++] = malloc(1024), 1024, "%s=%s", *name, getenv(*name));
  }
  command[count++] = PROGRAM;
  for (int index = 1; index < argc; index++) command[count++] = argv[index];

  int code = spawn(command, TRUE);
  DeleteFileW(in);
  relay(out, stdout);
  relay(err, stderr);
  return code;
}
