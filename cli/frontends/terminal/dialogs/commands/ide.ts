import { messageOf, UserError } from '../../../../base/errors.ts';
import { oneLine } from '../../../../base/text/terminal.ts';
import { t } from '../../../../base/text/translate.ts';
import type { Editor } from '../../../../ide/editors.ts';
import { type InstallOutcome, installCompanion } from '../../../../ide/install.ts';
import { EditorLink, type LinkStatus } from '../../../../ide/link.ts';
import { userSettingsPath } from '../../../../settings/places.ts';
import { type SettingChange, saveSettings } from '../../../../settings/save.ts';
import type { TerminalHost } from '../../host.ts';
import { inlineCode } from '../frame.ts';
import { choose, waitFor } from '../prompts.ts';
import { savePreference } from './common.ts';

const LONGEST_CAUSE = 500;
/** A companion that was just installed needs a moment to start. */
const TRIES_AFTER_INSTALL = 10;
const RETRY_MS = 500;

/** `quote` makes text from the editor safe for where the message is shown. */
function describeStatus(status: LinkStatus, quote = (text: string): string => oneLine(text, LONGEST_CAUSE)): string {
  const name = oneLine(status.name.replace(/[^\p{L}\p{N} .+-]/gu, ' '), 60);
  switch (status.kind) {
    case 'connected':
      return t('Connected to {{name}}.', { name });
    case 'off':
      return t('Disconnected. Type /ide enable to connect to {{name}}.', { name });
    case 'lost':
      return t('Disconnected: the connection to {{name}} was lost. Type /ide enable to connect again.', { name });
    case 'no-folder':
      return t('Disconnected: open a workspace folder in {{name}}, then type /ide enable.', { name });
    case 'mismatch':
      return t('Disconnected: Directory mismatch. Start in a folder that {{name}} has open: {{folders}}', {
        name,
        folders: status.roots.map(quote).join(', '),
      });
    case 'unreachable': {
      const advice = t('Disconnected: Failed to connect to the companion in {{name}}. Type /ide install to add it.', {
        name,
      });
      return status.cause ? `${advice} (${quote(oneLine(status.cause, LONGEST_CAUSE))})` : advice;
    }
  }
}

async function showStatus(host: TerminalHost, link: EditorLink): Promise<void> {
  host.print(describeStatus(await link.settled(), inlineCode));
  const { openFiles = [], isTrusted } = link.workspace;
  const files = openFiles.map(({ path, isActive }) => `- ${inlineCode(path)}${isActive ? ` ${t('(active)')}` : ''}`);
  if (files.length > 0) host.print(files.join('\n'));
  if (isTrusted === false) host.print(t('The editor does not trust this workspace.'));
}

async function enable(host: TerminalHost, link: EditorLink, tries = 1): Promise<void> {
  await savePreference(host, ['ide', 'enabled'], true);
  const status = await waitFor(host, t('Connecting to the editor…'), async (signal) => {
    for (let left = tries - 1; ; left--) {
      const reached = await link.connect();
      if (reached.kind !== 'unreachable' || left === 0 || signal.aborted) return reached;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  });
  if (status) host.print(describeStatus(status, inlineCode));
}

async function disable(host: TerminalHost, link: EditorLink): Promise<void> {
  const status = await link.disconnect();
  await savePreference(host, ['ide', 'enabled'], false);
  host.print(describeStatus(status));
}

function describeInstall(outcome: InstallOutcome, { name }: Editor): string {
  switch (outcome.kind) {
    case 'installed':
      return t('Installed the companion in {{name}}.', { name });
    case 'no-installer':
      return t(
        'No installer is known for {{name}}. Install the companion from its marketplace, then type /ide enable.',
        {
          name,
        },
      );
    case 'no-package':
      return t('{{file}} is missing. Download it from the release, and put it there.', {
        file: inlineCode(outcome.file),
      });
    case 'no-command':
      return t('{{command}} is not on PATH. In the editor, choose "Install from VSIX" and give it {{file}}.', {
        command: inlineCode(outcome.command),
        file: inlineCode(outcome.file),
      });
    case 'failed':
      return t('The install failed: {{cause}}. In the editor, choose "Install from VSIX" and give it {{file}}.', {
        cause: inlineCode(oneLine(outcome.cause, LONGEST_CAUSE)),
        file: inlineCode(outcome.file),
      });
  }
}

async function install(host: TerminalHost, link: EditorLink): Promise<void> {
  const { editor, env } = link.host;
  const outcome = await waitFor(host, t('Installing the companion…'), (signal) =>
    installCompanion(editor, env, signal),
  );
  if (outcome) host.print(describeInstall(outcome, editor));
  if (outcome?.kind === 'installed') await enable(host, link, TRIES_AFTER_INSTALL);
}

const SUBCOMMANDS = new Map(Object.entries({ status: showStatus, enable, disable, install }));

export async function runIdeCommand(args: string, host: TerminalHost, link: EditorLink): Promise<undefined> {
  const run = SUBCOMMANDS.get(args || 'status');
  if (run === undefined) throw new UserError(t('Use /ide status, enable, disable or install.'));
  await run(host, link);
}

async function offer(host: TerminalHost, link: EditorLink): Promise<void> {
  const { editor, env } = link.host;
  const hasCompanion = Boolean(env.QWEN_CODE_IDE_SERVER_PORT || env.GEMINI_CLI_IDE_SERVER_PORT);
  // There would be nothing to connect to, and no way to add it.
  if (!hasCompanion && editor.command === undefined) return;
  const isWanted = await choose(host, {
    title: t('Connect to {{name}}? The model then sees your open files, and changes open as diffs.', {
      name: editor.name,
    }),
    options: [
      { value: true, label: hasCompanion ? t('Connect') : t('Install the companion and connect') },
      { value: false, label: t('No, and do not ask again') },
    ],
    isUnexpected: true,
  });
  const seen: SettingChange = [['ide', 'hasSeenNudge'], true];
  await saveSettings(userSettingsPath(host.configuration()), [seen]);
  if (isWanted) await (hasCompanion ? enable : install)(host, link);
}

/** At start-up: connects in the background if the integration is on, and otherwise offers it, once. */
export async function openLink(host: TerminalHost, editor: Editor, warn: (text: string) => void): Promise<EditorLink> {
  const { root: folder, shellEnv: env, settings } = host.configuration();
  const report = (status: LinkStatus): void => void (status.kind === 'connected' || warn(describeStatus(status)));
  const link = new EditorLink({ editor, folder, env, onLost: report });
  if (settings.ide?.enabled) void link.connect().then(report);
  else if (!settings.ide?.hasSeenNudge) await offer(host, link).catch((error: unknown) => warn(messageOf(error)));
  return link;
}
