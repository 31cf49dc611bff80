// launch FOLDER CWD COMMAND_LINE [NAME=VALUE...]
// Runs an exact command line with an exact environment; Wine would requote one and replace half of the other.
// Output goes to FOLDER\stdout and FOLDER\stderr, since node.exe cannot write to a Unix pipe.
// When FOLDER\kill appears, the program and all that it started are ended at once.
#include <stdio.h>
#include <windows.h>

static const WCHAR *in(const WCHAR *folder, const WCHAR *name) {
  static WCHAR path[4096];
  swprintf(path, 4096, L"%ls\\%ls", folder, name);
  return path;
}

static HANDLE open_for_child(const WCHAR *path, DWORD access) {
  SECURITY_ATTRIBUTES inherited = {sizeof inherited, NULL, TRUE};
  return CreateFileW(path, access, FILE_SHARE_READ | FILE_SHARE_WRITE, &inherited, OPEN_ALWAYS, 0, NULL);
}

int wmain(int argc, WCHAR **argv) {
  static WCHAR environment[1 << 17];
  WCHAR *end = environment;
  for (int index = 4; index < argc; index++) end += wcslen(wcscpy(end, argv[index])) + 1;

  STARTUPINFOW startup = {.cb = sizeof startup, .dwFlags = STARTF_USESTDHANDLES};
  startup.hStdInput = open_for_child(L"NUL", GENERIC_READ);
  startup.hStdOutput = open_for_child(in(argv[1], L"stdout"), GENERIC_WRITE);
  startup.hStdError = open_for_child(in(argv[1], L"stderr"), GENERIC_WRITE);
  PROCESS_INFORMATION child;
  DWORD flags = CREATE_SUSPENDED | CREATE_UNICODE_ENVIRONMENT;
  if (!CreateProcessW(NULL, argv[3], NULL, NULL, TRUE, flags, environment, argv[2], &startup, &child)) return 127;

  HANDLE job = CreateJobObjectW(NULL, NULL);
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_BREAKAWAY_OK};
  SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);
  AssignProcessToJobObject(job, child.hProcess);
  ResumeThread(child.hThread);
  while (WaitForSingleObject(child.hProcess, 20) == WAIT_TIMEOUT) {
    if (GetFileAttributesW(in(argv[1], L"kill")) != INVALID_FILE_ATTRIBUTES) TerminateJobObject(job, 137);
  }
  DWORD code;
  GetExitCodeProcess(child.hProcess, &code);
  return code;
}
