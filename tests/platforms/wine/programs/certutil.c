// Stands in for `certutil -hashfile FILE SHA256` and `certutil -encodehex FILE OUT 4`, in the original's layouts.
// Like the original, it fails on an empty file, does not replace OUT, and reports failures on stdout.
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>
#include <bcrypt.h>

static int fail(const WCHAR *verb, DWORD error) {
  printf("CertUtil: %ls command FAILED: 0x%08lx\n", verb, HRESULT_FROM_WIN32(error));
  return HRESULT_FROM_WIN32(error);
}

static void print_hash(const WCHAR *name, BYTE *bytes, DWORD size) {
  BCRYPT_ALG_HANDLE algorithm;
  BYTE digest[32];
  BCryptOpenAlgorithmProvider(&algorithm, BCRYPT_SHA256_ALGORITHM, NULL, 0);
  BCryptHash(algorithm, NULL, 0, bytes, size, digest, sizeof digest);
  printf("SHA256 hash of %ls:\n", name);
  for (DWORD index = 0; index < sizeof digest; index++) printf("%02x", digest[index]);
  printf("\n");
}

static void write_hex(const WCHAR *name, const BYTE *bytes, DWORD size) {
  FILE *out = _wfopen(name, L"w");
  for (DWORD index = 0; index < size; index++) {
    const char *after = index % 16 == 15 || index == size - 1 ? "\n" : index % 16 == 7 ? "  " : " ";
    fprintf(out, "%02x%s", bytes[index], after);
  }
  fclose(out);
}

int wmain(int argc, WCHAR **argv) {
  BOOL hashing = argc == 4 && !wcscmp(argv[1], L"-hashfile") && !wcscmp(argv[3], L"SHA256");
  BOOL encoding = argc == 5 && !wcscmp(argv[1], L"-encodehex") && !wcscmp(argv[4], L"4");
  if (!hashing && !encoding) return fail(L"This", ERROR_INVALID_PARAMETER);
  HANDLE file = CreateFileW(argv[2], GENERIC_READ, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
  if (file == INVALID_HANDLE_VALUE) return fail(argv[1], GetLastError());
  DWORD size = GetFileSize(file, NULL);
  if (size == 0) return fail(argv[1], ERROR_FILE_INVALID);
  if (encoding && GetFileAttributesW(argv[3]) != INVALID_FILE_ATTRIBUTES) return fail(argv[1], ERROR_FILE_EXISTS);
  BYTE *bytes = malloc(size);
  ReadFile(file, bytes, size, &size, NULL);
  if (hashing) print_hash(argv[2], bytes, size);
  else write_hex(argv[3], bytes, size);
  printf("CertUtil: %ls command completed successfully.\n", argv[1]);
  return 0;
}
