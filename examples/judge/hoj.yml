# site.yml for HOJ's judge server, which expects its sandbox at this port.
http_port: 5050
max_instances: cores
reserved_instances: 0
judge:
  # First run: gradebox image build judge
  image: judge
  src_prefixes: [/judge]
  # Gradebox's account must be able to write here.
  copy_out_dir: /judge
