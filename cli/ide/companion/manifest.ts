import { type Brand, brand, brandOf } from '../../base/brand.ts';
import type { Build } from '../../base/build.ts';
import type { JsonObject } from '../../base/json.ts';

interface EditorIds {
  readonly commands: Readonly<Record<'run' | 'accept' | 'reject' | 'notices', string>>;
  readonly diffScheme: string;
  readonly cliSetting: string;
}

/** An editor has one namespace for all extensions, so each brand's ids are its own. */
function editorIds({ command, archiveStem }: Brand): EditorIds {
  return {
    commands: {
      run: `${archiveStem}.run`,
      accept: `${archiveStem}.acceptDiff`,
      reject: `${archiveStem}.closeDiff`,
      notices: `${archiveStem}.showNotices`,
    },
    diffScheme: `${command}-diff`,
    cliSetting: `${archiveStem}.cliPath`,
  };
}

export const { commands: COMMANDS, diffScheme: DIFF_SCHEME, cliSetting: CLI_SETTING } = editorIds(brand);
export const NOTICES_PATH = 'THIRD_PARTY_NOTICES.txt';

export interface Manifest extends JsonObject {
  readonly name: string;
  readonly displayName: string;
  readonly description: string;
  readonly version: string;
  readonly publisher: string;
  readonly engines: { readonly vscode: string };
}

/** The owner of the releases' repository, or the archive stem if the address names none. */
function publisherOf({ identity }: Build): string {
  const owner = /\/([^/]+)\/[^/]+\/releases$/.exec(identity.githubRoot)?.[1] ?? identity.archiveStem;
  return owner.toLowerCase().replace(/[^a-z0-9]+/g, '-');
}

/** The extension's `package.json`. */
export function companionManifest(build: Build): Manifest {
  const names = brandOf(build.identity);
  const { commands, diffScheme, cliSetting } = editorIds(names);
  const inDiff = `resourceScheme == ${diffScheme}`;
  const category = names.displayName;
  return {
    name: `${names.archiveStem.replace(/[._]/g, '-')}-vscode-ide-companion`,
    displayName: `${names.displayName} Companion`,
    description: `Shares open files and the selection with ${names.displayName}, and shows its changes as editable diffs.`,
    version: build.version,
    publisher: publisherOf(build),
    license: 'MIT',
    // The first with Node 20.
    engines: { vscode: '^1.90.0' },
    categories: ['Other'],
    main: './extension.js',
    extensionKind: ['workspace'],
    activationEvents: ['onStartupFinished'],
    capabilities: { untrustedWorkspaces: { supported: true }, virtualWorkspaces: false },
    contributes: {
      commands: [
        { command: commands.run, category, title: 'Run' },
        { command: commands.accept, category, title: 'Accept Diff', icon: '$(check)' },
        { command: commands.reject, category, title: 'Close Diff Editor', icon: '$(close)' },
        { command: commands.notices, category, title: 'View Third-Party Notices' },
      ],
      menus: {
        'editor/title': [commands.accept, commands.reject].map((command, index) => ({
          command,
          when: inDiff,
          group: `navigation@${index - 2}`,
        })),
      },
      keybindings: [{ command: commands.accept, key: 'ctrl+s', mac: 'cmd+s', when: `${inDiff} && editorFocus` }],
      configuration: {
        title: category,
        properties: {
          [cliSetting]: {
            type: 'string',
            default: '',
            // A project's own settings must not choose what Run starts.
            scope: 'machine',
            description:
              'The path of the command or a cli.js, absolute or from ~. Empty: the standalone install, then PATH.',
          },
        },
      },
    },
  };
}
