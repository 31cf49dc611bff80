# Runs each script on a real system: install, update, roll back, check and uninstall.
name: Installers

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  install:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, script: sh installers/install-qwen.sh, command: qwen }
          - { os: ubuntu-24.04-arm, script: sh installers/install-qwen.sh, command: qwen }
          - { os: macos-latest, script: /bin/bash installers/install-qwen.sh, command: qwen }
          - { os: macos-15-intel, script: sh installers/install-qwen.sh, command: qwen }
          - { os: macos-latest, script: pwsh -File installers/install-qwen.ps1, command: qwen }
          - {
              os: windows-latest,
              script: powershell -ExecutionPolicy Bypass -File installers/install-qwen.ps1,
              command: qwen.cmd,
            }
          - { os: windows-latest, script: pwsh -File installers/install-qwen.ps1, command: qwen.cmd }
          - { os: windows-latest, script: installers/install-qwen.bat, command: qwen.cmd }
          - { os: windows-11-arm, script: installers/install-qwen.bat, command: qwen.cmd }
    runs-on: ${{ matrix.os }}
    defaults:
      run: { shell: bash }
    env:
      QWEN_INSTALL_ROOT: scratch root
      QWEN: scratch root/bin/${{ matrix.command }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20, cache: npm }
      - run: npm ci
      - run: for version in 1.0.0 1.0.1; do npm run package:standalone -- --version $version --out-dir dist/$version; done
      - run: ${{ matrix.script }} --archive dist/1.0.0
      - name: Repair the example project with a replayed conversation
        working-directory: packaging/demo/project
        run: |
          "../../../$QWEN" --yolo --replay ../scripted-conversation.jsonl -p Repair
          node --test
      - name: Update, roll back and uninstall
        run: |
          "$QWEN" update --archive dist/1.0.1
          "$QWEN" --version | grep 1.0.1
          "$QWEN" rollback
          "$QWEN" --version | grep 1.0.0
          "$QWEN" doctor
          "$QWEN" uninstall --yes
          sleep 15
          test -z "$(find 'scratch root' -type f)"
