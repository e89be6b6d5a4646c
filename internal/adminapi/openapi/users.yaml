paths:
  /users/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
      - $ref: "#/components/parameters/userSearch"
      - $ref: "#/components/parameters/email_exact"
      - $ref: "#/components/parameters/userGroup"
      - $ref: "#/components/parameters/userNoGroup"
    get:
      operationId: listUsers
      tags: [users]
      summary: List active users, without the organization's admins
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/UserPage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /users/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
      - $ref: "#/components/parameters/userSearch"
      - $ref: "#/components/parameters/email_exact"
      - $ref: "#/components/parameters/userGroup"
      - $ref: "#/components/parameters/userNoGroup"
    get:
      operationId: getUser
      tags: [users]
      summary: Read a user
      responses:
        "200": {$ref: "#/components/responses/User"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  parameters:
    userSearch:
      {name: search, in: query, description: "Terms, each of which is in the username, the address or the name.", schema: {type: string}}
    email_exact:
      {name: email_exact, in: query, description: "The whole address, in any letter case.", schema: {type: string}}
    userGroup:
      {name: group, in: query, description: "Only the members of this group.", schema: {type: integer}}
    userNoGroup:
      {name: no_group, in: query, description: "Only those in no group, or only those in one.", schema: {type: boolean}}
  responses:
    User:
      description: The user.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/User"}
    UserPage:
      description: A page of users.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/User"}}}
  schemas:
    User:
      type: object
      additionalProperties: false
      required: [id, username, name, email, membership]
      properties:
        id: {type: integer, format: int64}
        username: {type: string}
        name: {type: string}
        email: {type: string}
        membership: {nullable: true, description: The oldest that has not expired., allOf: [{$ref: "#/components/schemas/UserMembership"}]}
        memberships: {type: array, description: "All that have not expired, where `multiple_groups` is on.", items: {$ref: "#/components/schemas/UserMembership"}}
    UserMembership:
      type: object
      additionalProperties: false
      required: [id, group]
      properties:
        id: {type: integer, format: int64}
        group: {$ref: "#/components/schemas/GroupRef"}
        expires_at: {type: string, format: date-time, description: When access ends. Shown only when set.}
