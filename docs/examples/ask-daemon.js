// Sends one prompt to a running `qwen serve`, and prints the answer as it arrives.
//   node docs/examples/ask-daemon.js http://127.0.0.1:4170 "What does this project do?"
import { DaemonClient, DaemonSessionClient, isDaemonEventType } from '@qwen-code/qwen-code/sdk';

const [baseUrl, text] = process.argv.slice(2);
if (!text) {
  console.error('Usage: node ask-daemon.js <address of the daemon> <prompt>');
  process.exit(1);
}

const client = new DaemonClient({ baseUrl, token: process.env.QWEN_SERVER_TOKEN });
const session = await DaemonSessionClient.createOrAttach(client, { sessionScope: 'thread' });

// A model's text must not drive the terminal.
const plain = (words) => words.replace(/[^\P{Cc}\n\t]/gu, '');

async function watch() {
  for await (const event of session.events()) {
    if (isDaemonEventType(event, 'session_update') && event.data.sessionUpdate === 'agent_message_chunk') {
      process.stdout.write(plain(event.data.content.text));
    } else if (isDaemonEventType(event, 'permission_request')) {
      // To allow it, answer { outcome: 'selected', optionId: 'proceed_once' }.
      console.error(`Refused: ${plain(event.data.toolCall.title)}`);
      await session.respondToPermission(event.data.requestId, { outcome: { outcome: 'cancelled' } });
    }
  }
}

const events = watch();
try {
  await session.prompt({ prompt: [{ type: 'text', text }] });
} finally {
  // Closing ends the stream after its last event.
  await session.close();
  await events;
  console.log();
}
