export type ColourDepth = 'none' | 'basic' | '256' | 'true';

const FORCED: Readonly<Record<string, ColourDepth>> = { 0: 'none', false: 'none', 2: '256', 3: 'true' };

/** Node's own check sees no colour wherever `CI` is set, and warns on stderr when two variables disagree. */
export function colourDepth(env: NodeJS.ProcessEnv): ColourDepth {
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
