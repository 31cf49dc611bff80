import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser } from 'playwright-core';
import { UserError } from '../../cli/base/errors.ts';
import { Program } from './program.ts';
import { KEY_BYTES, type LoadedScenario, type Step } from './scenario.ts';
import { captureStream } from './streaming.ts';
import { TerminalPage } from './terminal-page.ts';

/** Long enough that Escape and the next key are not read as one sequence. */
const KEY_GAP_MS = 150;
const AUTOMATIC_NAME = /^\d{2,}-(0[12]\.png|streaming(-\d+\.png|\.gif))$/;

interface Stage {
  readonly program: Program;
  readonly page: TerminalPage;
  readonly folder: string;
}

async function runStep(
  { program, page, folder }: Stage,
  step: Step,
  number: string,
  isKeyNext: boolean,
): Promise<void> {
  const save = async (name: string): Promise<void> => writeFile(join(folder, name), await page.picture());
  let automaticName: string | undefined;
  if (step.type !== undefined) {
    program.send(step.type);
    automaticName = `${number}-01.png`;
    if (!isKeyNext) {
      await program.settled();
      await save(automaticName);
      // A space closes a completion menu that would take the Enter, and unlike Escape it means nothing to a shell.
      if (/^\/.*\S$/.test(step.type)) await press(program, ' ');
      program.send(KEY_BYTES.Enter);
      automaticName = `${number}-02.png`;
    }
  } else if (step.key !== undefined) {
    for (const name of [step.key].flat()) await press(program, KEY_BYTES[name]);
    if (!isKeyNext) automaticName = `${number}-01.png`;
  }
  if (step.streaming) await captureStream(page, step.streaming, join(folder, `${number}-streaming`));
  await program.settled();
  const name = step.capture ?? (step.captureFull ? undefined : automaticName);
  if (name) await save(name);
  if (step.captureFull) await writeFile(join(folder, step.captureFull), await page.fullPicture());
}

async function press(program: Program, bytes: string): Promise<void> {
  program.send(bytes);
  await sleep(KEY_GAP_MS);
}

/** Numbered pictures of an earlier, longer flow would pass for this one's. */
async function prepareFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const name of await readdir(folder)) if (AUTOMATIC_NAME.test(name)) await rm(join(folder, name));
}

export async function runScenario(browser: Browser, scenario: LoadedScenario): Promise<void> {
  const { flow, outputDir: folder } = scenario;
  await prepareFolder(folder);
  let program: Program | undefined;
  const page = await TerminalPage.open(browser, scenario.terminal, (data) => program?.send(data));
  try {
    program = new Program(scenario, (data) => page.write(data));
    await program.started();
    for (const [index, step] of flow.entries()) {
      if (program.exitCode !== undefined && (step.type ?? step.key) !== undefined) {
        const ending = `${scenario.spawn[0]} exited with code ${program.exitCode} before step ${index + 1}`;
        throw new UserError(`${ending}. Its last output:\n${program.lastWords.trim()}`);
      }
      await runStep(
        { program, page, folder },
        step,
        String(index + 1).padStart(2, '0'),
        flow[index + 1]?.key !== undefined,
      );
    }
    await writeFile(join(folder, 'full-flow.png'), await page.fullPicture());
  } finally {
    await program?.stop();
    await page.close();
  }
}
