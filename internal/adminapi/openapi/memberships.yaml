paths:
  /memberships/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listMemberships
      tags: [memberships]
      summary: List memberships
      parameters:
        - {name: group, in: query, schema: {type: integer, format: int64}}
        - {name: user, in: query, schema: {type: integer, format: int64}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/MembershipPage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createMembership
      tags: [memberships]
      summary: Add a membership
      requestBody: {$ref: "#/components/requestBodies/Membership"}
      responses:
        "201": {$ref: "#/components/responses/Membership"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /memberships/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getMembership
      tags: [memberships]
      summary: Read a membership
      responses:
        "200": {$ref: "#/components/responses/Membership"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replaceMembership
      tags: [memberships]
      summary: Change a membership, giving every required field
      requestBody: {$ref: "#/components/requestBodies/Membership"}
      responses:
        "200": {$ref: "#/components/responses/Membership"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    patch:
      operationId: updateMembership
      tags: [memberships]
      summary: Change some fields of a membership
      requestBody: {$ref: "#/components/requestBodies/MembershipPatch"}
      responses:
        "200": {$ref: "#/components/responses/Membership"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: updateMembershipByPost
      tags: [memberships]
      summary: The same as PATCH
      requestBody: {$ref: "#/components/requestBodies/MembershipPatch"}
      responses:
        "200": {$ref: "#/components/responses/Membership"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteMembership
      tags: [memberships]
      summary: Take a user out of a group
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    Membership:
      content:
        application/json: &membership
          schema: {allOf: [{$ref: "#/components/schemas/MembershipInput"}, {required: [user, group]}]}
        application/x-www-form-urlencoded: *membership
        multipart/form-data: *membership
    MembershipPatch:
      content:
        application/json: &membershipPatch
          schema: {$ref: "#/components/schemas/MembershipInput"}
        application/x-www-form-urlencoded: *membershipPatch
        multipart/form-data: *membershipPatch
  responses:
    Membership:
      description: The membership.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Membership"}
    MembershipPage:
      description: A page of memberships.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/Membership"}}}
  schemas:
    Membership:
      type: object
      additionalProperties: false
      required: [id, user, group]
      properties:
        id: {type: integer, format: int64}
        user: {$ref: "#/components/schemas/UserRef"}
        group: {$ref: "#/components/schemas/GroupRef"}
        expires_at: {type: string, format: date-time, description: When access ends. Shown only when set.}
    MembershipInput:
      type: object
      properties:
        user: {type: integer, format: int64, description: The id of an active user.}
        group: {type: integer, format: int64, description: The id of a group.}
        expires_at: {type: string, format: date-time, nullable: true, description: "When access ends; null for never."}
