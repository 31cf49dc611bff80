// Preloaded into an installer and all that it starts. Each step adds a line to STEP_LOG, and step number KILL_AT
// kills the whole process group first. A step is the start of a program that works on the install, or a change of name.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LINE 32

static void step(const char *name) {
  char line[LINE + 1];
  snprintf(line, sizeof line, "%-*.*s\n", LINE - 1, LINE - 1, name);
  int log = open(getenv("STEP_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0600);
  write(log, line, LINE);
  if (lseek(log, 0, SEEK_CUR) / LINE == atoi(getenv("KILL_AT"))) kill(0, SIGKILL);
  close(log);
}

__attribute__((constructor)) static void on_start(void) {
  const char *programs[] = {"mktemp", "curl", "gzip", "tar", "node", "rm"};
  for (unsigned index = 0; index < sizeof programs / sizeof *programs; index++) {
    if (!strcmp(program_invocation_short_name, programs[index])) step(programs[index]);
  }
}

#define COUNTED(function)                                                         \
  int function(const char *from, const char *to) {                                \
    step(#function);                                                              \
    return ((int (*)(const char *, const char *))dlsym(RTLD_NEXT, #function))(from, to); \
  }

COUNTED(rename)
COUNTED(symlink)
