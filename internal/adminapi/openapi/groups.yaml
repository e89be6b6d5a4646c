paths:
  /course-access-groups/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listGroups
      tags: [groups]
      summary: List groups
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/GroupPage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createGroup
      tags: [groups]
      summary: Add a group
      requestBody: {$ref: "#/components/requestBodies/Group"}
      responses:
        "201": {$ref: "#/components/responses/Group"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /course-access-groups/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getGroup
      tags: [groups]
      summary: Read a group
      responses:
        "200": {$ref: "#/components/responses/Group"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replaceGroup
      tags: [groups]
      summary: Change a group, giving every required field
      requestBody: {$ref: "#/components/requestBodies/Group"}
      responses:
        "200": {$ref: "#/components/responses/Group"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    patch:
      operationId: updateGroup
      tags: [groups]
      summary: Change some fields of a group
      requestBody: {$ref: "#/components/requestBodies/GroupPatch"}
      responses:
        "200": {$ref: "#/components/responses/Group"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteGroup
      tags: [groups]
      summary: Delete a group, with its memberships, links, rules and managers
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    Group:
      content:
        application/json: &group
          schema: {allOf: [{$ref: "#/components/schemas/GroupInput"}, {required: [name]}]}
        application/x-www-form-urlencoded: *group
        multipart/form-data: *group
    GroupPatch:
      content:
        application/json: &groupPatch
          schema: {$ref: "#/components/schemas/GroupInput"}
        application/x-www-form-urlencoded: *groupPatch
        multipart/form-data: *groupPatch
  responses:
    Group:
      description: The group.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Group"}
    GroupPage:
      description: A page of groups.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/Group"}}}
  schemas:
    Group:
      type: object
      additionalProperties: false
      required: [id, name, description]
      properties:
        id: {type: integer, format: int64}
        name: {type: string}
        description: {type: string}
        seats: {type: integer, format: int64, description: Only if the group has a limit.}
        seats_used: {type: integer, format: int64, description: "With `seats`. Members and waiting members whose own end has not passed."}
        expires_at: {type: string, format: date-time, description: Only if the group has an end.}
        members_ending_earlier: {type: integer, description: "Members whose own end is before the group's, if there are any. See `extend_members`."}
        turned_away: {type: integer, description: "Those whom a rule could not admit, if there are any."}
        managers: {type: array, items: {type: integer, format: int64}, description: "User ids, if there are any. Only admins are shown them."}
    GroupInput:
      type: object
      properties:
        name: {type: string, minLength: 1, maxLength: 32}
        description: {type: string, maxLength: 255}
        seats: {type: integer, nullable: true, minimum: 0, maximum: 100000000, description: Null is no limit. Lowering it removes nobody.}
        expires_at: {type: string, format: date-time, nullable: true, description: When all its members' access ends. Null is never.}
        extend_members:
          type: string
          enum: [all, live]
          description: >-
            Takes away the members' own ends that are before the group's, so that they last as long as it does.
            `live` leaves out those that have passed; with `all`, each of those takes a seat again.
        managers:
          type: array
          maxItems: 1000
          items: {type: integer, format: int64}
          description: The ids of active users of the organization. It replaces the list.
