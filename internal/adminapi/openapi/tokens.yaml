paths:
  /tokens/:
    get:
      operationId: listTokens
      tags: [tokens]
      summary: List your own gateway tokens, or for staff everyone's
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/TokenPage"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createToken
      tags: [tokens]
      summary: Make a gateway token for yourself
      requestBody: {$ref: "#/components/requestBodies/Token"}
      responses:
        "201": {$ref: "#/components/responses/Token"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /tokens/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
    get:
      operationId: getToken
      tags: [tokens]
      summary: Read a token, without its secret
      responses:
        "200": {$ref: "#/components/responses/Token"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: revokeToken
      tags: [tokens]
      summary: Revoke a token
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    Token:
      content:
        application/json: &token
          schema: {$ref: "#/components/schemas/TokenInput"}
        application/x-www-form-urlencoded: *token
        multipart/form-data: *token
  responses:
    Token:
      description: The token.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Token"}
    TokenPage:
      description: A page of tokens.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/Token"}}}
  schemas:
    Token:
      type: object
      additionalProperties: false
      required: [id, name, user, created_at, expires_at, last_used_at, read_only]
      properties:
        id: {type: integer, format: int64}
        name: {type: string}
        user: {$ref: "#/components/schemas/TokenOwner"}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time, nullable: true}
        last_used_at: {type: string, format: date-time, nullable: true}
        read_only: {type: boolean}
        token: {type: string, description: "The secret, only in the answer that made it."}
    TokenOwner:
      type: object
      additionalProperties: false
      required: [id, username]
      properties:
        id: {type: integer, format: int64, nullable: true, description: Null for a set-up token.}
        username: {type: string}
    TokenInput:
      type: object
      properties:
        name: {type: string, maxLength: 255}
        read_only: {type: boolean, default: false, description: "It reads what its owner can, and changes nothing."}
        expires_at: {type: string, format: date-time, nullable: true}
