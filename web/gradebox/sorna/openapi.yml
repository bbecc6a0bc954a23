paths:
  /v2:
    get:
      summary: The version of Sorna's API
      security: []
      responses: {"200": {description: An object with `version`.}}
  /v2/authorize:
    get:
      summary: Check credentials; the JSON body's `echo` comes back
      responses:
        "200": {description: They are good.}
        default: &problem {description: A refusal., content: {application/problem+json: {}}}
  /v2/kernel/create: &create
    post:
      summary: Get or create a session
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [lang]
              properties:
                lang: {type: string}
                clientSessionToken: {type: string}
                limits: {type: object, properties: {maxMem: {type: integer}, execTimeout: {type: integer}}}
      responses: {"201": {description: An object with `kernelId` and `created`.}, default: *problem}
  /v2/kernel/: *create
  /v2/kernel/{kernel_id}:
    parameters: &kernel_id [{name: kernel_id, in: path, required: true, schema: {type: string}}]
    get:
      summary: A session's age, limits and usage
      responses: &object {"200": {description: An object.}, default: *problem}
    post:
      summary: Begin or continue a query or a batch
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                mode: {enum: [query, batch, continue, input, complete]}
                code: {type: string}
                runId: {type: [string, "null"]}
                options: {type: [object, "null"], description: "build, exec and buildLog"}
      responses: *object
    patch:
      summary: Restart a session; its files stay
      responses: &done {"204": {description: Done.}, default: *problem}
    delete: {summary: Destroy a session, responses: *done}
  /v2/kernel/{kernel_id}/complete:
    parameters: *kernel_id
    post: {summary: Complete the end of `code`, responses: *object}
  /v2/kernel/{kernel_id}/interrupt:
    parameters: *kernel_id
    post: {summary: Interrupt the run, responses: *done}
  /v2/kernel/{kernel_id}/upload:
    parameters: *kernel_id
    post: {summary: Upload files as a multipart body, responses: *done}
  /v2/stream/kernel/{kernel_id}/pty:
    parameters: *kernel_id
    get:
      summary: The session's terminal
      responses: {"101": {description: A WebSocket.}, default: *problem}
  /v2/files/{file_id}:
    parameters: [{name: file_id, in: path, required: true, schema: {type: string}}]
    get:
      summary: Download a file that a session generated
      responses: {"200": {description: Its bytes.}, default: *problem}
