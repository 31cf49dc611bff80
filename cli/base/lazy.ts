type Run<Host, Outcome> = (args: string, host: Host) => Promise<Outcome>;

/** The command `name` of a module that is loaded when the command first runs. */
export function from<Name extends string, Host, Outcome>(
  load: () => Promise<Record<NoInfer<Name>, Run<NoInfer<Host>, NoInfer<Outcome>>>>,
  name: Name,
): Run<Host, Outcome> {
  return async (args, host) => (await load())[name](args, host);
}
