import { printLine } from '../../base/text/terminal.ts';

/** What `update` and `rollback` say, as a line or with `--json`. docs/formats.md lists the fields. */
export interface Report {
  readonly status:
    | 'updated'
    | 'downgraded'
    | 'repaired'
    | 'rolled-back'
    | 'up-to-date'
    | 'available'
    | 'skipped'
    | 'unmanaged';
  /** The version that is active now. */
  readonly version: string;
  readonly previousVersion?: string;
  readonly availableVersion?: string;
  readonly channel?: string;
  /** Why the version that was active has been withdrawn. */
  readonly withdrawn?: string;
  /** Missing where the new version's setup has said it. */
  readonly message?: string;
}

export function printJson(fields: object): void {
  printLine(JSON.stringify({ formatVersion: 1, ...fields }, null, 2));
}

export function printReport(report: Report, asJson: boolean | undefined): void {
  if (asJson) printJson({ changed: report.previousVersion !== undefined, ...report });
  else if (report.message !== undefined) printLine(report.message);
}
