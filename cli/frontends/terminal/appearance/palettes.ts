/** Each role's colour among the terminal's own sixteen, as an SGR code. */
export const BASIC_COLOURS = {
  accent: 36,
  secondary: 35,
  success: 32,
  warning: 33,
  error: 31,
  added: 32,
  removed: 31,
  code: 36,
  keyword: 35,
  string: 32,
  number: 33,
  name: 34,
};

export type ColourRole = keyof typeof BASIC_COLOURS;

/** Colours as 0xRRGGBB. A role that is left out keeps its basic colour. */
export type Palette = Readonly<Partial<Record<ColourRole, number>>>;

function palette(red: number, green: number, yellow: number, blue: number, purple: number, cyan: number): Palette {
  const signals = { success: green, warning: yellow, error: red, added: green, removed: red };
  const syntax = { code: cyan, keyword: purple, string: green, number: yellow, name: blue };
  return { accent: blue, secondary: purple, ...signals, ...syntax };
}

export const PALETTES: Readonly<Record<string, Palette>> = {
  // Basic yellow fades on white and basic blue on black, so these are mid-tones that read on both.
  Default: { warning: 0xaf8700, number: 0xd75f00, name: 0x0087d7 },
  ANSI: {},
  Dark: palette(0xff8787, 0x87d787, 0xffd75f, 0x87afff, 0xd7afff, 0x5fd7d7),
  Light: palette(0xaf0000, 0x005f00, 0x875f00, 0x005faf, 0x8700af, 0x005f87),
  'Atom One': palette(0xe06c75, 0x98c379, 0xe5c07b, 0x61afef, 0xc678dd, 0x56b6c2),
  Dracula: palette(0xff5555, 0x50fa7b, 0xf1fa8c, 0xbd93f9, 0xff79c6, 0x8be9fd),
  GitHub: palette(0xff7b72, 0x3fb950, 0xd29922, 0x58a6ff, 0xbc8cff, 0x39c5cf),
  'GitHub Light': palette(0xcf222e, 0x116329, 0x9a6700, 0x0969da, 0x8250df, 0x1b7c83),
};

/** Names that Qwen Code's settings may hold, and the nearest theme here. */
export const THEME_ALIASES: Readonly<Record<string, string>> = {
  auto: 'Default',
  'ANSI Light': 'ANSI',
  'Qwen Dark': 'Dark',
  Ayu: 'Dark',
  'Shades Of Purple': 'Dracula',
  'Qwen Light': 'Light',
  'Default Light': 'Light',
  'Ayu Light': 'Light',
  'Google Code': 'Light',
  Xcode: 'Light',
};
