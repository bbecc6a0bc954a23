paths:
  /repl:
    post:
      summary: Run Python code on a waiting interpreter
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [code]
              properties:
                code: {type: string}
                state: {type: [string, "null"]}
                capture_state: {type: boolean}
                timeout: {type: number}
      responses:
        "200":
          description: Whatever the code did.
          content:
            application/json:
              schema:
                type: object
                properties:
                  stdout: {type: string}
                  stderr: {type: string}
                  exit_code: {type: integer}
                  state: {type: [string, "null"]}
                  error: {type: [string, "null"]}
                  left_out: {type: array, items: {type: string}}
                  files: {type: array, items: {type: string}}
                  file_urls: {type: object, additionalProperties: {type: string}}
        default: &refusal
          description: A refusal.
          content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
  /repl/files/{file_id}:
    parameters: [{name: file_id, in: path, required: true, schema: {type: string}}]
    get:
      summary: Download a file that a request created
      responses: {"200": {description: Its bytes.}, default: *refusal}
