// Preloaded into the machine's own programs: starts an arm64 program through qemu, as a binfmt handler would.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <elf.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int is_arm64(const char *path) {
  Elf64_Ehdr header = {0};
  int file = open(path, O_RDONLY);
  if (file < 0) return 0;
  read(file, &header, sizeof header);
  close(file);
  return header.e_ident[EI_MAG1] == 'E' && header.e_machine == EM_AARCH64;
}

int execve(const char *path, char *const args[], char *const env[]) {
  int (*real)(const char *, char *const[], char *const[]) = dlsym(RTLD_NEXT, "execve");
  if (!is_arm64(path)) return real(path, args, env);
  char *line[64] = {"/usr/bin/qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu", (char *)path};
  for (int index = 1; args[index] && index < 60; index++) line[index + 3] = args[index];
  // The arm64 loader complains that it cannot preload this library, which only its children need.
  return real(line[0], line, env);
}
