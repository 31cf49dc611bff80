import { parseArgs } from 'node:util';
import { messageOf, UserError } from '../base/errors.ts';
import { fenced } from '../base/text/markdown.ts';
import { install, list, switchTo, uninstall, updateChosen } from '../extensions/actions.ts';
import { Declined, type ExtensionContext } from '../extensions/context.ts';
import type { RunCommand } from './command.ts';

const USAGE =
  'Write /extensions and one of: list, install SOURCE [--ref NAME], link FOLDER, update NAME, update --all, enable NAME or disable NAME [--scope user|workspace], uninstall NAME.';

const OPTIONS = {
  consent: { type: 'boolean' },
  all: { type: 'boolean' },
  ref: { type: 'string' },
  scope: { type: 'string', default: 'user' },
} as const;

type Request = ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>>;

/** A backslash stays, since it is Windows' separator. */
function parseRequest(args: string): Request {
  const words = [...args.matchAll(/"([^"]*)"|'([^']*)'|\S+/g)].map(
    ([word, double, single]) => double ?? single ?? word,
  );
  try {
    return parseArgs({ args: words, options: OPTIONS, allowPositionals: true });
  } catch {
    throw new UserError(USAGE);
  }
}

function change(
  { positionals, values: { all = false, ref, scope } }: Request,
  context: ExtensionContext,
): Promise<void> {
  const [verb, ...rest] = positionals;
  const target = rest.join(' ') || undefined;
  if (verb === 'update') return updateChosen(target, all, context);
  if (target === undefined || (scope !== 'user' && scope !== 'workspace')) throw new UserError(USAGE);
  if (verb === 'install' || verb === 'link') return install(target, { link: verb === 'link', ref }, context);
  if (verb === 'enable' || verb === 'disable') return switchTo(verb === 'enable', target, scope, context);
  if (verb === 'uninstall') return uninstall(target, context);
  throw new UserError(USAGE);
}

export const extensions: RunCommand = async (args, host) => {
  const request = parseRequest(args);
  const said: string[] = [];
  const context: ExtensionContext = {
    configuration: host.configuration,
    signal: host.signal,
    say: (text) => void said.push(text),
    async confirm(question, details) {
      if (request.values.consent) said.push(details);
      return request.values.consent || host.confirm(question, details);
    },
  };
  if ((request.positionals[0] ?? 'list') === 'list') await list(context);
  else {
    const changing = change(request, context).catch((error) => {
      if (!(error instanceof Declined)) throw new UserError([...said, messageOf(error)].join('\n'), { cause: error });
      said.push(error.message);
    });
    // Even a failed `update --all` may have changed some.
    await changing.finally(() => host.session.send({ type: 'configure', reload: true }));
  }
  return { say: fenced(said.join('\n'), 'text') };
};
