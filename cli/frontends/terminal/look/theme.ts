export type Style = (text: string) => string;

const sgr =
  (on: number, off: number): Style =>
  (text) =>
    `\x1b[${on}m${text}\x1b[${off}m`;

/** Styles by role. Look one up when drawing, and do not keep it: the user can change the theme. */
export const theme = {
  accent: sgr(36, 39),
  secondary: sgr(35, 39),
  dim: sgr(2, 22),
  bold: sgr(1, 22),
  italic: sgr(3, 23),
  underline: sgr(4, 24),
  inverse: sgr(7, 27),
  success: sgr(32, 39),
  warning: sgr(33, 39),
  error: sgr(31, 39),
  added: sgr(32, 39),
  removed: sgr(31, 39),
  code: sgr(36, 39),
  keyword: sgr(35, 39),
  string: sgr(32, 39),
  number: sgr(33, 39),
  name: sgr(34, 39),
};
