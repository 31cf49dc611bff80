import { build } from '../base/build.ts';
import type { Finding } from '../base/finding.ts';
import { printLine } from '../base/text/terminal.ts';
import { installFindings } from '../setup/findings.ts';
import { configurationFindings } from './configuration-findings.ts';

const REPORT_FORMAT = 1;
const STATUS_WIDTH = 9;
const CHECK_WIDTH = 14;

function printFinding(finding: Finding): void {
  printLine(finding.status.padEnd(STATUS_WIDTH) + finding.check.padEnd(CHECK_WIDTH) + finding.detail);
  if (finding.status !== 'ok') printLine(`${' '.repeat(STATUS_WIDTH + CHECK_WIDTH)}Fix: ${finding.fix}`);
}

/** Resolves to the exit code. */
export async function runDoctor({ json }: { readonly json?: boolean }): Promise<number> {
  const checks = [...(await installFindings(build)), ...(await configurationFindings(process.cwd(), process.env))];
  const ok = checks.every(({ status }) => status !== 'problem');
  if (json) printLine(JSON.stringify({ formatVersion: REPORT_FORMAT, version: build.version, ok, checks }, null, 2));
  else for (const finding of checks) printFinding(finding);
  return ok ? 0 : 1;
}
