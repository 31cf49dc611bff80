// Stands in for Windows' curl.exe and tar.exe, which are curl and bsdtar, by running the Unix build named in PROGRAM.
// Arguments pass unchanged, so only relative paths work, as only they are safe with tar.exe outside its code page.
#include <stdio.h>
#include <stdlib.h>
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

int main(int argc, char **argv) {
  char *(*unix_path)(const WCHAR *) = (void *)GetProcAddress(GetModuleHandleA("kernel32"), "wine_get_unix_file_name");
  int (*spawn)(char **, int) = (void *)GetProcAddress(GetModuleHandleA("ntdll"), "__wine_unix_spawnvp");
  WCHAR folder[4096], out[MAX_PATH], err[MAX_PATH];
  GetCurrentDirectoryW(4096, folder);
  GetTempFileNameW(L"C:\\windows\\temp", L"out", 0, out);
  GetTempFileNameW(L"C:\\windows\\temp", L"err", 0, err);

  char *command[256] = {"/bin/sh", "-c", "cd \"$1\" && exec >\"$2\" 2>\"$3\" && shift 3 && exec env \"$@\"", "sh",
                        unix_path(folder), unix_path(out), unix_path(err)};
  int count = 7;
  for (const char **name = PROXY_VARIABLES; *name; name++) {
    if (getenv(*name)) snprintf(command[count++] = malloc(1024), 1024, "%s=%s", *name, getenv(*name));
  }
  command[count++] = PROGRAM;
  for (int index = 1; index < argc; index++) command[count++] = argv[index];

  int code = spawn(command, TRUE);
  relay(out, stdout);
  relay(err, stderr);
  return code;
}
