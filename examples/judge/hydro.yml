# site.yml for Hydro's judge. Point its `sandbox_host` at http://127.0.0.1:5050.
http_port: 5050
max_instances: cores
reserved_instances: 0
judge:
  # First run: gradebox image build judge
  image: judge
  # Hydro sends no stackLimit.
  stack_limit: unlimited
  # It names test data and compiled programs by their paths. Put in its account's home.
  src_prefixes: [/home/hydro/.cache/hydro/judge, /tmp/hydro]
