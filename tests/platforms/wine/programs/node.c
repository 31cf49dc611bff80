// Stands in for a Node that the user installed, which the script only asks for its version.
#include <stdio.h>
#include <stdlib.h>

int main(void) {
  const char *version = getenv("STAND_IN_NODE_VERSION");
  return version == NULL || puts(version) == EOF;
}
