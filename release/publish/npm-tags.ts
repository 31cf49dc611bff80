// On npm a channel is a dist-tag, and a withdrawn version is a deprecated one.

import * as z from 'zod';
import { UserError } from '../../cli/base/errors.ts';
import { tryParseJson } from '../../cli/base/json.ts';
import { printWarning } from '../../cli/base/text/terminal.ts';
import { STABLE } from '../../cli/setup/release-index.ts';
import { type Catalog, catalogOf, describeMoves, entryOf, PREVIEW } from './catalog.ts';
import { type Npm, npmFor, undefinedIfUnknown } from './npm-client.ts';

const TAGS: readonly (readonly [channel: string, tag: string])[] = [
  [STABLE, 'latest'],
  [PREVIEW, 'next'],
];
export const tagOf = (channel: string): string => TAGS.find(([each]) => each === channel)?.[1] ?? channel;
const channelOf = (tag: string): string => TAGS.find(([, each]) => each === tag)?.[0] ?? tag;

const viewSchema = z.object({
  versions: z.union([z.array(z.string()), z.string().transform((only) => [only])]),
  'dist-tags': z.record(z.string(), z.string()).default({}),
  deprecated: z.string().optional(),
});
type View = z.infer<typeof viewSchema>;

/** The package as seen from one version, or `undefined` if the registry does not show that version. */
export async function viewVersion(npm: Npm, spec: string): Promise<View | undefined> {
  const fields = ['name', 'versions', 'dist-tags', 'deprecated'];
  const printed = await npm(['view', spec, ...fields, '--json']).catch(undefinedIfUnknown);
  return viewSchema.safeParse([tryParseJson(printed ?? '')].flat()[0]).data;
}

function marked({ channels, versions }: Catalog, version: string, reason: string | undefined): Catalog {
  const mark = { version, ...(reason && { withdrawn: reason }) };
  return { channels, versions: versions.map((each) => (each.version === version ? mark : each)) };
}

export async function changeNpmTags(
  name: string,
  version: string,
  edit: (catalog: Catalog) => Catalog,
  isDryRun: boolean,
): Promise<{ isChange: boolean; lines: string[] }> {
  const npm = await npmFor(name);
  const view = await viewVersion(npm, `${name}@${version}`);
  if (view === undefined)
    throw new UserError(`npm does not show ${name}@${version}. Check the version, or wait if it was just published.`);
  // A tag that is itself called "stable" or "preview" is somebody else's, and is left alone.
  const tags = Object.entries(view['dist-tags']).filter(([tag]) => tagOf(tag) === tag);
  const channels = Object.fromEntries(tags.map(([tag, at]) => [channelOf(tag), at]));
  let before = marked({ ...catalogOf(view.versions, undefined), channels }, version, view.deprecated);
  const moves = (): [string, string][] =>
    Object.entries(edit(before).channels).filter(([channel, at]) => channels[channel] !== at);

  // npm tells of one version's deprecation at a time, so only those that a tag would move to are asked about.
  const asked = new Set([version]);
  const unasked = (): string | undefined => moves().find(([, at]) => !asked.has(at))?.[1];
  for (let next = unasked(); next !== undefined; next = unasked()) {
    asked.add(next);
    before = marked(before, next, (await viewVersion(npm, `${name}@${next}`))?.deprecated);
  }
  const after = edit(before);
  if (channels[STABLE] !== undefined && after.channels[STABLE] === undefined) {
    printWarning(`npm cannot be without a latest version, so that stays ${version}. Publish a new one.`);
    after.channels[STABLE] = channels[STABLE];
  }
  const reason = entryOf(after, version)?.withdrawn;
  const removed = Object.keys(channels).filter((channel) => !Object.hasOwn(after.channels, channel));
  const commands = [
    ...moves().map(([channel, at]) => ['dist-tag', 'add', `${name}@${at}`, tagOf(channel)]),
    ...removed.map((channel) => ['dist-tag', 'rm', name, tagOf(channel)]),
    // The space keeps npm from reading a reason that starts with "-" as an option.
    ...(reason && reason !== view.deprecated?.trim()
      ? [['deprecate', `${name}@${version}`, reason.replace(/^-/, ' -')]]
      : []),
  ];
  if (!isDryRun) for (const command of commands) await npm(command);
  return { isChange: commands.length > 0, lines: describeMoves(before, after) };
}
