import { runMain } from '../../base/console/run-main.ts';
import { onStopSignal } from '../../base/console/stop-signal.ts';
import { messageOf, UserError } from '../../base/errors.ts';
import { printLine, printWarning } from '../../base/text/terminal.ts';
import { Network } from '../../host/network/network.ts';
import { loadConfiguration } from '../../settings/configuration.ts';
import type { Flags } from '../../settings/flags.ts';
import { type ChannelSetup, readChannels } from './config.ts';
import { claimService } from './pid-file.ts';
import { loadChannelTypes } from './plugins.ts';
import { RunningChannel, withoutSecrets } from './running-channel.ts';
import { SessionMap } from './session-map.ts';
import { Supervisor } from './supervisor.ts';

/** The options that came before `channel`, such as `--trust`, are meant for the agent too. */
function agentArguments(setups: readonly ChannelSetup[]): string[] {
  const [model, ...others] = new Set(setups.flatMap(({ config }) => config.model || []));
  if (others.length > 0)
    printWarning(`The channels share one agent, so all use the model ${model}, not ${others.join(', ')}.`);
  const given = process.argv.slice(2, process.argv.lastIndexOf('channel', process.argv.lastIndexOf('start')));
  return model === undefined ? given : [...given, `--model=${model}`];
}

async function serve(name: string | undefined, flags: Flags): Promise<void> {
  const configuration = await loadConfiguration({ folder: process.cwd(), flags, env: process.env });
  const { home, root, env, warnings } = configuration;
  for (const warning of warnings) printWarning(warning);
  const { setups, agentEnv } = await readChannels(
    name,
    await loadChannelTypes(configuration, printWarning),
    configuration,
  );
  const secrets = setups.flatMap((setup) => setup.secrets);
  process.on('unhandledRejection', (error) =>
    printWarning(`Unhandled error: ${withoutSecrets(messageOf(error), secrets)}`),
  );

  let stop: (failure?: Error) => void = () => undefined;
  const stopped = new Promise<Error | undefined>((resolve) => {
    stop = resolve;
  });
  onStopSignal(() => stop());
  const claim = await claimService(home, () => stop());
  const sessions = new SessionMap(home);
  const supervisor = new Supervisor({
    cwd: root,
    env: agentEnv,
    args: [...agentArguments(setups), ...(flags.sandbox ? ['--sandbox'] : [])],
  });
  const network = new Network(env);
  const channels = setups.map((setup) => new RunningChannel(setup, network, { home, supervisor, sessions }));

  const connectAll = async (): Promise<void> => {
    const bridge = await supervisor.start();
    supervisor.on('failed', stop).on('started', (next) => {
      for (const channel of channels) channel.setBridge(next);
    });
    const results = await Promise.all(channels.map((channel) => channel.connect(bridge)));
    const connected = setups.flatMap((setup, index) => (results[index] ? setup.name : []));
    if (connected.length === 0) throw new UserError('No channel connected. Fix what is named above, and start again.');
    await claim.announce(connected);
    printLine('The channel service is running. Press Ctrl+C to stop it.');
  };
  connectAll().catch(stop);

  const failure = await stopped;
  await Promise.all(channels.map((channel) => channel.disconnect()));
  await supervisor.stop();
  await sessions.close({ keep: failure !== undefined });
  await claim.release();
  if (failure !== undefined) throw failure;
}

/** Runs until it is stopped, and then ends the process, since a plugin may have left a socket or a timer open. */
export async function runService(name: string | undefined, flags: Flags): Promise<void> {
  await runMain(
    () => serve(name, flags),
    () => flags.debug === true,
  );
  for (const stream of [process.stdout, process.stderr]) await new Promise((resolve) => stream.write('', resolve));
  process.exit();
}
