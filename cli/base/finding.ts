/** One line of `doctor`'s report. Only a problem makes it exit 1. */
export type Finding = { readonly check: string; readonly detail: string } & (
  | { readonly status: 'ok' }
  | { readonly status: 'warning' | 'problem'; readonly fix: string }
);
