import { BASIC_COLOURS, type ColourRole, PALETTES, type Palette, THEME_ALIASES } from './palettes.ts';

type ColourDepth = 'none' | 'basic' | '256' | 'true';

const FORCED: Readonly<Record<string, ColourDepth>> = { 0: 'none', false: 'none', 2: '256', 3: 'true' };

/** Node's own check sees no colour wherever `CI` is set, and warns on stderr when two variables disagree. */
function colourDepth(env: NodeJS.ProcessEnv): ColourDepth {
  const { NO_COLOR, FORCE_COLOR = '', COLORTERM = '', TERM = '' } = env;
  if (NO_COLOR) return 'none';
  if (Object.hasOwn(FORCED, FORCE_COLOR)) return FORCED[FORCE_COLOR] as ColourDepth;
  if (TERM === 'dumb' && !FORCE_COLOR) return 'none';
  if (/^(truecolor|24bit)$/.test(COLORTERM) || /direct|kitty|ghostty/.test(TERM)) return 'true';
  if (process.platform === 'win32') return 'true';
  return TERM.includes('256') ? '256' : 'basic';
}

/** The SGR parameters of a 0xRRGGBB foreground. */
export function foreground(colour: number, depth: '256' | 'true'): string {
  const channels = [colour >> 16, (colour >> 8) & 0xff, colour & 0xff];
  if (depth === 'true') return `38;2;${channels.join(';')}`;
  // The levels of the 6×6×6 cube are 0, 95, 135, 175, 215 and 255.
  const levels = channels.map((value) => (value < 48 ? 0 : Math.max(1, Math.round((value - 55) / 40))));
  return `38;5;${16 + levels.reduce((index, level) => index * 6 + level)}`;
}

export type Style = (text: string) => string;

const NO_COLOUR = 'No Color';

export const THEME_NAMES: readonly string[] = [...Object.keys(PALETTES), NO_COLOUR];

/** The style is taken up again after any style inside it that ends with the same code. */
function sgr(on: number | string, off: number): Style {
  const [start, end] = [`\x1b[${on}m`, `\x1b[${off}m`];
  return (text) => start + text.replaceAll(end, end + start) + end;
}

function colours(palette: Palette, depth: ColourDepth): Record<ColourRole, Style> {
  const styleOf = (role: ColourRole): Style => {
    if (depth === 'none') return (text) => text;
    const colour = palette[role];
    return sgr(colour === undefined || depth === 'basic' ? BASIC_COLOURS[role] : foreground(colour, depth), 39);
  };
  const roles = Object.keys(BASIC_COLOURS) as ColourRole[];
  return Object.fromEntries(roles.map((role) => [role, styleOf(role)])) as Record<ColourRole, Style>;
}

/** Styles by role. Look one up when drawing, and do not keep it: the user can change the theme. */
export const theme = {
  dim: sgr(2, 22),
  bold: sgr(1, 22),
  italic: sgr(3, 23),
  underline: sgr(4, 24),
  inverse: sgr(7, 27),
  ...colours({}, colourDepth(process.env)),
};

/** The entry of `THEME_NAMES` that a name means, whatever its case and spacing. */
export function resolveTheme(name: string): string | undefined {
  const bare = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  const known = [...THEME_NAMES, ...Object.keys(THEME_ALIASES)].find((other) => bare(other) === bare(name));
  return known && (THEME_ALIASES[known] ?? known);
}

/** Draws in this theme from now on, and saves nothing. No name, or an unknown one, means the default. */
export function previewTheme(name: string | undefined, env: NodeJS.ProcessEnv = process.env): void {
  const known = resolveTheme(name ?? '') ?? 'Default';
  Object.assign(theme, colours(PALETTES[known] ?? {}, known === NO_COLOUR ? 'none' : colourDepth(env)));
}
