paths:
  /scim-connections/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listSCIMConnections
      tags: [scim-connections]
      summary: List the connections of identity providers
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/SCIMConnectionPage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createSCIMConnection
      tags: [scim-connections]
      summary: Add a connection, and get its token
      requestBody: {$ref: "#/components/requestBodies/SCIMConnection"}
      responses:
        "201": {$ref: "#/components/responses/SCIMConnection"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /scim-connections/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getSCIMConnection
      tags: [scim-connections]
      summary: Read a connection, without its token
      responses:
        "200": {$ref: "#/components/responses/SCIMConnection"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replaceSCIMConnection
      tags: [scim-connections]
      summary: Change a connection, giving every required field
      requestBody: {$ref: "#/components/requestBodies/SCIMConnection"}
      responses:
        "200": {$ref: "#/components/responses/SCIMConnection"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    patch:
      operationId: updateSCIMConnection
      tags: [scim-connections]
      summary: Change some fields of a connection
      description: >-
        Its users' memberships follow a new group or new domains at once.
      requestBody: {$ref: "#/components/requestBodies/SCIMConnectionPatch"}
      responses:
        "200": {$ref: "#/components/responses/SCIMConnection"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteSCIMConnection
      tags: [scim-connections]
      summary: Delete a connection
      description: >-
        The members that it added go too, and so do those of its groups that then hold nothing.
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /scim-connections/{id}/token/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    post:
      operationId: replaceSCIMToken
      tags: [scim-connections]
      summary: Make a new token
      description: >-
        The token that the provider last used works for seven more days.
      responses:
        "200": {$ref: "#/components/responses/SCIMConnection"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /scim-connections/{id}/old-token/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    delete:
      operationId: revokeOldSCIMToken
      tags: [scim-connections]
      summary: End the replaced token now
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /scim-connections/{id}/conflicts/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listSCIMConflicts
      tags: [scim-connections]
      summary: List the memberships that the provider asked for, and did not get
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/SCIMConflictPage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /scim-connections/{id}/check/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    post:
      operationId: checkSCIMConnection
      tags: [scim-connections]
      summary: Try the conflicts again now
      responses:
        "200": {$ref: "#/components/responses/SCIMConnection"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    SCIMConnection:
      content:
        application/json: &connection
          schema: {allOf: [{$ref: "#/components/schemas/SCIMConnectionInput"}, {required: [name]}]}
        application/x-www-form-urlencoded: *connection
        multipart/form-data: *connection
    SCIMConnectionPatch:
      content:
        application/json: &connectionPatch
          schema: {$ref: "#/components/schemas/SCIMConnectionInput"}
        application/x-www-form-urlencoded: *connectionPatch
        multipart/form-data: *connectionPatch
  responses:
    SCIMConnection:
      description: The connection.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/SCIMConnection"}
    SCIMConnectionPage:
      description: A page of connections.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/SCIMConnection"}}}
    SCIMConflictPage:
      description: A page of conflicts, oldest first.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/SCIMConflict"}}}
  schemas:
    SCIMConnection:
      type: object
      additionalProperties: false
      required: [id, name, domains, group, url, old_token_until, created_at, last_call_at, last_error_at, last_error, counts]
      properties:
        id: {type: integer, format: int64}
        name: {type: string}
        domains: {type: array, items: {type: string}}
        group: {type: object, nullable: true, allOf: [{$ref: "#/components/schemas/GroupRef"}]}
        url: {type: string, description: The address of the SCIM server.}
        token: {type: string, description: "For `Authorization: Bearer` at that address. Only in the answer that made it."}
        old_token_until: {type: string, format: date-time, nullable: true, description: Null unless a replaced token still works.}
        created_at: {type: string, format: date-time}
        last_call_at: {type: string, format: date-time, nullable: true}
        last_error_at: {type: string, format: date-time, nullable: true}
        last_error: {type: string}
        counts:
          type: object
          additionalProperties: false
          required: [users, active_users, groups, memberships, waiting_members, conflicts]
          properties:
            users: {type: integer}
            active_users: {type: integer}
            groups: {type: integer}
            memberships: {type: integer, description: Those that this connection gave.}
            waiting_members: {type: integer}
            conflicts: {type: integer}
    SCIMConnectionInput:
      type: object
      properties:
        name: {type: string, minLength: 1, maxLength: 255}
        domains: {type: array, maxItems: 1000, items: {type: string}, description: "If there are any, a user at another domain is refused."}
        group: {type: integer, format: int64, nullable: true, description: The id of a group that every active user joins.}
    SCIMConflict:
      type: object
      additionalProperties: false
      required: [user_name, email, reason, detail, since]
      properties:
        user_name: {type: string, description: The provider's.}
        email: {type: string}
        user: {type: integer, format: int64, description: "The id of their account, if they have one."}
        group: {$ref: "#/components/schemas/GroupRef"}
        reason: {type: string, enum: [full, other_group, removed, ended, no_address, other_domain]}
        other_group: {$ref: "#/components/schemas/GroupRef"}
        detail: {type: string}
        since: {type: string, format: date-time}
