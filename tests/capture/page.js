// Runs in the browser. terminal-page.ts calls `window.capture`.
const WIDE =
  /\p{Emoji_Presentation}|[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/u;

function wcwidth(code) {
  const character = String.fromCodePoint(code);
  if (/[\p{Mn}\p{Me}\p{Cf}\p{Cc}]/u.test(character)) return 0;
  return WIDE.test(character) ? 2 : 1;
}

/** xterm.js's own table is from Unicode 6, where an emoji takes one cell. Bit 0 joins a mark to the cell before it. */
const widths = {
  version: 'current',
  wcwidth,
  charProperties: (code, before) => (wcwidth(code) === 0 && before & 6 ? (before & 6) | 1 : wcwidth(code) << 1),
};

function openWindow(id, { cols, rows, fontSize, theme, chrome, title }) {
  const frame = document.body.appendChild(document.createElement('div'));
  frame.id = id;
  frame.className = chrome ? 'window framed' : 'window';
  frame.style.background = theme.background;
  frame.innerHTML = '<div class="bar"></div><div class="body"></div>';
  frame.firstChild.textContent = title;
  const terminal = new Terminal({
    cols,
    rows,
    fontSize,
    theme,
    fontFamily: '"DejaVu Sans Mono", Menlo, Consolas, "Noto Sans Mono CJK SC", monospace',
    cursorInactiveStyle: 'block',
    scrollback: 5000,
    allowProposedApi: true,
  });
  terminal.unicode.register(widths);
  terminal.unicode.activeVersion = widths.version;
  terminal.open(frame.lastChild);
  return terminal;
}

const write = (terminal, data) => new Promise((resolve) => terminal.write(data, resolve));
const nextFrame = () => new Promise((resolve) => requestAnimationFrame(resolve));
const drawn = () => nextFrame().then(nextFrame);

let look;
let live;
let full;
let output = '';

window.capture = {
  open(options) {
    look = options;
    live = openWindow('live', look);
    live.onData(window.answerProgram);
  },
  write(data) {
    output += data;
    return write(live, data).then(drawn);
  },
  /** Plays everything again in a second terminal and makes that tall, so the program sees no resize. */
  async openFull() {
    document.getElementById('live').hidden = true;
    full = openWindow('full', look);
    await write(full, output);
    const { baseY, cursorX, cursorY, length } = full.buffer.active;
    // New rows come from the scrollback only while the cursor is on the last row.
    await write(full, `\x1b[${look.rows}H`);
    full.resize(look.cols, length);
    await write(full, `\x1b[${baseY + cursorY + 1};${cursorX + 1}H`);
    await drawn().then(drawn);
  },
  async closeFull() {
    full.dispose();
    document.getElementById('full').remove();
    document.getElementById('live').hidden = false;
    await drawn().then(drawn);
  },
};
