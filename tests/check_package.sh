#!/usr/bin/env bash
# Install the committed tree as a wheel and from git, on each Python. Run the main job, a fit and
# the app from outside the checkout, with the installed folder read-only, and then the Mesa tests,
# since each Python gets its own Mesa. Last, run the main job and a cluster on the lowest versions
# that pyproject.toml allows. Usage: tests/check_package.sh [python3.11 python3.12 ...]
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
pythons=("$@")
[ $# -gt 0 ] || pythons=(python3.11 python3.12 python3.13)
export PIP_DISABLE_PIP_VERSION_CHECK=1 XDG_CACHE_HOME="$work/cache"

# Root may write anywhere, unless it gives that right up.
confined=()
[ "$(id -u)" != 0 ] || confined=(setpriv --bounding-set -dac_override --inh-caps -dac_override)

cd "$work"
"${pythons[0]}" -m venv build
build/bin/pip wheel --quiet --no-deps --wheel-dir wheels "git+file://$project"

printf '[population]\nyears = 6\n[[rule]]\ntype = "scale"\nfactor = { uniform = [0.5, 2] }\n' > prior.toml
printf 'year,births\n1981,20e6\n1982,21e6\n1983,20.5e6\n1984,22e6\n1985,21.5e6\n' > seen.csv
cat > try_app.py <<'PYTHON'
import json, re, subprocess, urllib.request
command = ["env/bin/natality", "app", "--port", "0", "--no-browser", "--years", "20"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = re.search(r"http\S+", server.stdout.readline())[0]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        def ask(path, body):
            headers = {"Content-Type": "application/json"}
            request = urllib.request.Request(address + path, json.dumps(body).encode(), headers)
            return json.load(opener.open(request))
        assert b"function" in opener.open(address + "app.js").read()
        print("The app:", ask("preview", ask("start", {})["form"])["sentences"][0])
    finally:
        server.terminate()
PYTHON

for python in "${pythons[@]}"; do
    rm -rf env cache results
    "$python" -m venv env
    for source in wheels/*.whl "git+file://$project"; do
        env/bin/pip uninstall --quiet --yes natality 2>/dev/null
        env/bin/pip install --quiet --no-compile "$source"
        env/bin/pip install --quiet --no-compile "natality[app]"
        installed=$(echo env/lib/*/site-packages/natality)
        test -f "$installed/py.typed"
        chmod -R a-w "$installed"
        "${confined[@]}" env/bin/natality run --delay 4 2>/dev/null | grep "Validation passed"
        "${confined[@]}" env/bin/natality fit prior.toml --observed seen.csv --draws 50 2>/dev/null | grep "best fit"
        "${confined[@]}" env/bin/python try_app.py
        test -z "$(find "$installed" -name '*.nbi')"
        chmod -R u+w "$installed"
    done
    env/bin/pip install --quiet pytest hypothesis
    env/bin/pytest --quiet -p no:cacheprovider -m 'not slow' "$project/tests/abm/test_mesa.py"
    env/bin/python -c "import mesa, platform; print('Python', platform.python_version(), 'Mesa', mesa.__version__, 'ok')"
done


rm -rf env cache results
"${pythons[0]}" -m venv env
build/bin/python - "$project/pyproject.toml" > lowest.txt <<'PYTHON'
import re, sys, tomllib
for line in tomllib.load(open(sys.argv[1], "rb"))["project"]["dependencies"]:
    print(re.sub(r">=([\d.]+).*", r"==\1", line))
PYTHON
env/bin/pip install --quiet --requirement lowest.txt wheels/*.whl
env/bin/natality run --delay 4 2>/dev/null | grep "Validation passed"
cluster=(env/bin/natality run --years 30 --scheduler local --no-report)
"${cluster[@]}" 2>/dev/null | grep "Validation passed"
# An error in a worker must come back as that error.
printf 'import natality\n@natality.rule(bound=1)\ndef wrong(woman):\n    return 2.0\n' > wrong.py
said=$("${cluster[@]}" --engine mesa --rules wrong.py 2>&1) && exit 1
grep --only-matching "above its bound" <<< "$said"
echo "The lowest versions are ok"
