import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { assetsOf, packaged } from '../../support/builds.js';
import { releaseFiles } from '../../support/mirror.js';
import { windowsPath } from './wine.js';

export const ASSETS = assetsOf('win-x64');
export const release = (version) => releaseFiles(version, 'win-x64');
export const fromFolder = async (version) => ['--archive', windowsPath(await packaged(version, 'win-x64'))];

/** Resolves to what a run printed, once it has ended with 0. */
export async function succeeds(running) {
  const { exitCode, all } = await running;
  expect(exitCode, all).toBe(0);
  return all;
}

export const versionOf = async (account, options) => (await succeeds(account.qwen(['--version'], options))).trim();
export const keptVersions = ({ libDir }) => readdirSync(`${libDir}/versions`).map((id) => id.split('-')[0]);
export const scratchIn = (folder) => readdirSync(folder).filter((name) => name.startsWith('.qwen-scratch-'));

/** A promise, and the function that resolves it. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
